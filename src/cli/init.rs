//! `aposteriori init`.

use super::{Status, terminal};
use crate::base::error::Error;
use crate::base::wording::suggest;
use std::{io::Write, path::Path};

/// A name, its problem file, and the name and text of its mesh file if it has one.
type Example = (&'static str, &'static str, Option<(&'static str, &'static str)>);

macro_rules! example {
    ($name:literal) => {
        ($name, include_str!(concat!("../../configs/", $name, ".toml")), None)
    };
    ($name:literal, $mesh:literal) => {
        (
            $name,
            include_str!(concat!("../../configs/", $name, ".toml")),
            Some(($mesh, include_str!(concat!("../../meshes/", $mesh)))),
        )
    };
}

const EXAMPLES: [Example; 16] = [
    example!("crack", "crack.msh"),
    example!("lshape", "lshape.msh"),
    example!("checkerboard", "checkerboard.msh"),
    example!("smooth", "square.msh"),
    example!("cracked-disk", "cracked-disk.msh"),
    example!("lshape-eigen", "lshape.msh"),
    example!("drum-1"),
    example!("drum-2"),
    example!("thermal-bridge"),
    example!("microstrip"),
    example!("keyway"),
    example!("motz"),
    example!("iron-core"),
    example!("radiating-rod"),
    example!("composite"),
    example!("coupled-lines"),
];

pub fn init(name: Option<&str>) -> anyhow::Result<Status> {
    let Some(name) = name.map(|name| name.trim_end_matches(".toml")) else {
        let title = |text: &str| {
            text.lines().find_map(|line| line.strip_prefix("title = ")).unwrap_or("").trim_matches('"').to_owned()
        };
        return terminal::result(&terminal::table(
            &["name", "problem"],
            &EXAMPLES.map(|(name, text, _)| vec![name.into(), title(text)]),
        ));
    };
    let unknown =
        || Error::input(format!("there is no example `{name}`{}", suggest(name, EXAMPLES.map(|example| example.0))));
    let (name, text, mesh) =
        EXAMPLES.into_iter().find(|example| example.0.eq_ignore_ascii_case(name)).ok_or_else(unknown)?;
    let file = format!("{name}.toml");
    let text = text.replace("../meshes/", "");
    // Two examples may share a mesh.
    let mesh = mesh.filter(|(name, text)| std::fs::read(name).ok().as_deref() != Some(text.as_bytes()));
    let files: Vec<(&str, &str)> = [(file.as_str(), text.as_str())].into_iter().chain(mesh).collect();
    if let Some((name, _)) = files.iter().find(|(name, _)| Path::new(name).symlink_metadata().is_ok()) {
        return Err(Error::input(format!(
            "{name} exists already, and init never overwrites; move it, or use another folder"
        ))
        .into());
    }
    for (name, text) in &files {
        std::fs::File::create_new(name)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|cause| Error::write(Path::new(name), cause))?;
    }
    terminal::result(&format!(
        "wrote {}; now try: aposteriori run {file}\n",
        files.iter().map(|file| file.0).collect::<Vec<_>>().join(" and ")
    ))
}

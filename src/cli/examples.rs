//! The examples that are built into the program.

use std::path::Path;

#[derive(Clone, Copy)]
pub struct File<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

#[derive(Clone, Copy)]
pub struct Example {
    pub name: &'static str,
    /// Its problem file.
    pub text: &'static str,
    pub mesh: Option<File<'static>>,
}

macro_rules! example {
    ($name:literal) => {
        Example { name: $name, text: include_str!(concat!("../../configs/", $name, ".toml")), mesh: None }
    };
    ($name:literal, $mesh:literal) => {
        Example {
            mesh: Some(File { name: $mesh, text: include_str!(concat!("../../meshes/", $mesh)) }),
            ..example!($name)
        }
    };
}

pub const EXAMPLES: [Example; 16] = [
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

pub fn named(name: &str) -> Option<Example> {
    EXAMPLES.into_iter().find(|example| example.name.eq_ignore_ascii_case(name.trim_end_matches(".toml")))
}

impl Example {
    pub fn title(self) -> &'static str {
        self.text.lines().find_map(|line| line.strip_prefix("title = ")).unwrap_or("").trim_matches('"')
    }
}

/// The end of a message, if there is no such problem file but it is plain what was meant.
pub fn advice_on_missing(path: &Path) -> Option<String> {
    let whole = path.with_extension("toml");
    match path.exists() {
        true => None,
        false if whole.is_file() => Some(format!("; did you mean {}?", whole.display())),
        false => {
            named(path.to_str()?).map(|example| format!("; `aposteriori init {}` writes that example", example.name))
        }
    }
}

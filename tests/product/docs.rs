//! Runs every problem file and command in the docs, a page in a folder of its own.
//!
//! A `toml` block that opens with `# NAME.toml` is saved under that name; every `toml` block must run. In `sh`
//! blocks, the lines that call `aposteriori` run; those that build or install are for `.ci/run` and the scripts.

use crate::support::*;

#[cfg(unix)]
#[test]
fn everything_in_the_docs_runs() {
    let pages = std::fs::read_dir("docs")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"));
    let mut commands = 0;
    for page in pages.chain(["README.md".into()]) {
        let (desk, text) = (Desk::new(), std::fs::read_to_string(&page).unwrap());
        for (language, block) in text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
            let script = match language {
                "toml" => {
                    let name = block
                        .lines()
                        .next()
                        .and_then(|line| line.strip_prefix("# "))
                        .filter(|name| name.ends_with(".toml"))
                        .unwrap_or("block.toml");
                    desk.write(name, block);
                    format!("aposteriori run {name} --set stop.levels=2 --set 'expect={{}}' --out checked")
                }
                "sh" => block.lines().filter(|line| line.starts_with("aposteriori ")).collect::<Vec<_>>().join("\n"),
                _ => continue,
            };
            let said = desk.shell(&script);
            assert_eq!(said.code, 0, "{}: {script}\n{}", page.display(), said.err);
            commands += script.lines().count();
        }
        for link in
            text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()).filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            assert!(anchor.is_empty() || anchors(&target).contains(&anchor.into()), "{}: {link}", page.display());
        }
    }
    assert!(commands > 25);
}

/// As GitHub makes them of the headings.
fn anchors(page: &std::path::Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let kept = heading.trim_start_matches('#').trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    std::fs::read_to_string(page).unwrap().lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

//! The layers of docs/architecture.md.

use std::path::Path;

fn sources(folder: &Path) -> Vec<(String, String)> {
    let read = |path: std::path::PathBuf| match path.extension() {
        None => sources(&path),
        Some(kind) if kind == "rs" => vec![(path.display().to_string(), std::fs::read_to_string(path).unwrap())],
        Some(_) => Vec::new(),
    };
    std::fs::read_dir(folder).unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn no_import_points_upward() {
    let page = std::fs::read_to_string("docs/architecture.md").unwrap();
    let from_the_top: Vec<&str> = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    assert_eq!(from_the_top.len(), std::fs::read_dir("src").unwrap().flatten().filter(|e| e.path().is_dir()).count());
    for (depth, module) in from_the_top.iter().enumerate() {
        for (file, text) in sources(&Path::new("src").join(module)) {
            assert!(!text.contains("crate::{"), "{file} hides its imports from this test");
            for above in &from_the_top[..depth] {
                assert!(!text.contains(&format!("crate::{above}")), "{file} imports from {above}");
            }
        }
    }
}

//! No folder of `src/` imports one above it.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up, as in docs/architecture.md.
const LAYERS: &str = "types crypto formats detect score rules store engine views display metrics http_client worker \
    journal outbound follow simulation api dashboard portal cli";

/// The Rust files under `folder`, except those that hold only tests.
fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.file_stem().unwrap() != "tests");
    let files = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

#[test]
fn imports_point_only_downwards() {
    let layers: Vec<_> = LAYERS.split(' ').collect();
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for folder in fs::read_dir(src).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let rank = layers.iter().position(|layer| folder.ends_with(layer));
        let rank = rank.unwrap_or_else(|| panic!("add {} to LAYERS", folder.display()));
        for file in sources(&folder) {
            let text = fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for above in &layers[rank + 1..] {
                let imports = |line: &str| {
                    let mut rests = line.split("crate::").skip(1).filter_map(|path| path.strip_prefix(above));
                    !line.trim_start().starts_with("//") && rests.any(|rest| rest.starts_with([':', ';']))
                };
                assert!(!code.lines().any(imports), "{} imports {above}, which is above it", file.display());
            }
        }
    }
}

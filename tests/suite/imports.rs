//! Checks the crate's layering: top-level modules import in one direction only, and there are no
//! import cycles. Any module can therefore be read knowing only the modules before it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use crate::harness::repository;

/// The crate's top-level modules. Each may import only the modules before it in this list.
const ORDER: [&str; 19] = [
    "builders",
    "error",
    "job",
    "lattice",
    "formats",
    "land",
    "generator",
    "terrain",
    "forecast",
    "viewpoints",
    "roads",
    "meshing",
    "export",
    "storage",
    "scene",
    "sync",
    "physics",
    "editor",
    "plugin",
];

/// The segments of a path inside the crate, such as `["terrain", "cache"]`.
type ModulePath = Vec<String>;

/// Expands a `use` tree such as `a::{b, c::{self, d}}` into its full paths.
fn flatten(tree: &str) -> Vec<ModulePath> {
    let (mut paths, mut prefixes, mut path) = (Vec::new(), Vec::new(), ModulePath::new());
    for piece in format!("{tree},").split_inclusive(['{', '}', ',']) {
        let (names, mark) = piece.split_at(piece.len() - 1);
        let names: Vec<_> = names.split("::").map(str::trim).filter(|n| !n.is_empty()).collect();
        path.extend(names.iter().map(|&name| name.to_owned()));
        if mark == "{" {
            prefixes.push(path.clone());
            continue;
        }
        if !names.is_empty() {
            paths.push(path);
        }
        if mark == "}" {
            prefixes.pop();
        }
        path = prefixes.last().cloned().unwrap_or_default();
    }
    paths
}

/// Adds each non-test module under `folder` to `found`, with the absolute paths of its imports from
/// this crate.
fn read_modules(
    folder: &Path,
    parent: &[String],
    found: &mut BTreeMap<ModulePath, Vec<ModulePath>>,
) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = [parent, &[name.to_owned()]].concat();
        if ["lib", "tests", "testing"].contains(&name) {
            continue;
        } else if path.is_dir() {
            read_modules(&path, &module, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let source = fs::read_to_string(&path).unwrap();
            let code = source.split("mod tests {").next().unwrap();
            let trees = code.split("use ").skip(1).filter_map(|rest| rest.split(';').next());
            let is_ours = |tree: &&str| {
                ["crate::", "super::", "self::"].iter().any(|root| tree.starts_with(root))
            };
            let absolute = |path: ModulePath| match path[0].as_str() {
                "crate" => path[1..].to_vec(),
                "super" => [parent, &path[1..]].concat(),
                _ => [&module, &path[1..]].concat(),
            };
            let imports = trees.filter(is_ours).flat_map(flatten).map(absolute).collect();
            found.insert(module, imports);
        }
    }
}

/// The import graph: maps each module to the sibling modules that it or its submodules import.
fn sibling_imports() -> BTreeMap<ModulePath, BTreeSet<ModulePath>> {
    let mut modules = BTreeMap::new();
    read_modules(&repository("src"), &[], &mut modules);
    let mut graph: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for (module, imports) in &modules {
        for import in imports {
            // A re-exported item counts as an import of the module that it is re-exported from.
            let re_exports = modules.get(&import[..import.len() - 1]).into_iter().flatten();
            let import =
                re_exports.rev().find(|path| path.last() == import.last()).unwrap_or(import);
            let Some(fork) = module.iter().zip(import).position(|(a, b)| a != b) else { continue };
            if modules.contains_key(&import[..=fork]) {
                graph.entry(module[..=fork].to_vec()).or_default().insert(import[..=fork].to_vec());
            }
        }
    }
    graph
}

#[test]
fn top_level_modules_import_only_those_before_them() {
    let rank = |module: &ModulePath| ORDER.iter().position(|name| *name == module[0]).unwrap();
    let graph = sibling_imports();
    assert!(graph[&vec!["terrain".to_owned()]].contains(&vec!["land".to_owned()]));
    for (module, imports) in graph.iter().filter(|(module, _)| module.len() == 1) {
        for import in imports {
            assert!(rank(import) < rank(module), "{module:?} imports {import:?}");
        }
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    // A topological sort: a module that imports no remaining module cannot be in a cycle.
    let mut graph = sibling_imports();
    while let Some((free, _)) =
        graph.iter().find(|(_, imports)| imports.iter().all(|import| !graph.contains_key(import)))
    {
        graph.remove(&free.clone());
    }
    let stuck: Vec<String> = graph.keys().map(|module| module.join("::")).collect();
    assert!(stuck.is_empty(), "an import cycle runs through some of {stuck:#?}");
}

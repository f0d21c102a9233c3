//! Checks the shape of `src/`: no files import each other in a circle, no layer imports a higher
//! one, and no driver knows of the command line.
//!
//! A file imports another when it names an item that the other defines, by whatever path or
//! re-export. Code that is compiled only for tests does not count. A method call names no path,
//! and so is not seen.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

use syn::buffer::{Cursor, TokenBuffer};
use syn::visit::{self, Visit};

/// The top-level modules, lowest first, as in the table of docs/architecture.md.
const LAYERS: &str = "mutex throttled content keys port modbus_codec modbus_client protocols values \
                      registers map modbus source line simulation state gateway export demo web cli";

/// A path such as `crate::map::Map`, in its segments.
type Segments = Vec<String>;
/// The text of each file, by its path under `src/`.
type Sources = BTreeMap<String, String>;

/// The names that one module declares and uses.
#[derive(Default)]
struct Module {
    file: String,
    children: Vec<syn::ItemMod>,
    defined: BTreeSet<String>,
    /// The words given to macros that stand in the place of an item, such as `bitflags!`. The items
    /// that such a macro defines are among them.
    macro_words: BTreeSet<Segments>,
    /// The path behind each name that `use` brings in.
    aliases: BTreeMap<String, Segments>,
    globs: Vec<Segments>,
    /// The paths in its code and in its private `use` items.
    used: BTreeSet<Segments>,
    re_exported: BTreeSet<Segments>,
}

impl Module {
    fn add_use(&mut self, mut path: Segments, tree: &syn::UseTree, is_public: bool) {
        let (ident, rename) = match tree {
            syn::UseTree::Path(tree) => {
                path.push(tree.ident.to_string());
                return self.add_use(path, &tree.tree, is_public);
            }
            syn::UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_use(path.clone(), tree, is_public);
                }
                return;
            }
            syn::UseTree::Glob(_) => return self.globs.push(path),
            syn::UseTree::Name(tree) => (&tree.ident, None),
            syn::UseTree::Rename(tree) => (&tree.ident, Some(tree.rename.to_string())),
        };
        if ident != "self" {
            path.push(ident.to_string());
        }
        let name = rename.unwrap_or_else(|| path[path.len() - 1].clone());
        self.aliases.insert(name, path.clone());
        if is_public {
            self.re_exported.insert(path);
        } else {
            self.used.insert(path);
        }
    }

    /// Finds the paths among the arguments of a macro or an attribute, which syn leaves unparsed.
    fn add_paths_in_tokens(&mut self, mut cursor: Cursor<'_>) {
        let mut path = Segments::new();
        let mut colons = 0;
        while let Some((_, next)) = cursor.token_tree() {
            if let Some((ident, _)) = cursor.ident() {
                if colons != 2 {
                    self.used.insert(std::mem::take(&mut path));
                }
                path.push(ident.to_string());
            } else if let Some((inside, ..)) = cursor.any_group() {
                self.add_paths_in_tokens(inside);
            }
            let is_colon = cursor.punct().is_some_and(|(punct, _)| punct.as_char() == ':');
            colons = if is_colon { colons + 1 } else { 0 };
            cursor = next;
        }
        self.used.insert(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &syn::Item) {
        let (attributes, name) = match item {
            syn::Item::Const(item) => (&item.attrs, Some(&item.ident)),
            syn::Item::Enum(item) => (&item.attrs, Some(&item.ident)),
            syn::Item::Fn(item) => (&item.attrs, Some(&item.sig.ident)),
            syn::Item::Macro(item) => (&item.attrs, item.ident.as_ref()),
            syn::Item::Static(item) => (&item.attrs, Some(&item.ident)),
            syn::Item::Struct(item) => (&item.attrs, Some(&item.ident)),
            syn::Item::Trait(item) => (&item.attrs, Some(&item.ident)),
            syn::Item::Type(item) => (&item.attrs, Some(&item.ident)),
            syn::Item::Impl(item) => (&item.attrs, None),
            syn::Item::Mod(item) => (&item.attrs, None),
            syn::Item::Use(item) => (&item.attrs, None),
            _ => return visit::visit_item(self, item),
        };
        if !is_for_tests(attributes) {
            self.defined.extend(name.map(ToString::to_string));
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        if !is_for_tests(&method.attrs) {
            visit::visit_impl_item_fn(self, method);
        }
    }

    fn visit_item_macro(&mut self, item: &syn::ItemMacro) {
        self.visit_macro(&item.mac);
        if item.ident.is_none() {
            let mut arguments = Self::default();
            arguments.visit_macro(&item.mac);
            self.macro_words.extend(arguments.used);
        }
    }

    fn visit_item_mod(&mut self, child: &syn::ItemMod) {
        self.children.push(child.clone());
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let is_public = !matches!(item.vis, syn::Visibility::Inherited);
        self.add_use(Segments::new(), &item.tree, is_public);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.used.insert(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.add_paths_in_tokens(TokenBuffer::new2(call.tokens.clone()).begin());
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        self.add_paths_in_tokens(TokenBuffer::new2(list.tokens.clone()).begin());
    }
}

fn is_for_tests(attributes: &[syn::Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        syn::Meta::List(list) if list.path.is_ident("cfg") => {
            let condition = list.tokens.to_string().replace(' ', "");
            condition == "test" || condition == "any(test,fuzzing)"
        }
        _ => false,
    })
}

/// Where a path leads.
enum Target {
    Module(Segments),
    /// An item of this module.
    Item(Segments),
    /// Something of another crate, or a local variable.
    Elsewhere,
}

/// Every module of a crate, by its path from the root.
struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    fn parse(sources: &Sources) -> Self {
        let mut parsed = Self(BTreeMap::new());
        parsed.add_file(Segments::new(), "lib.rs", sources);
        parsed
    }

    fn add_file(&mut self, path: Segments, file: &str, sources: &Sources) {
        let text = sources.get(file).unwrap_or_else(|| panic!("{file} is missing"));
        let syntax = syn::parse_file(text).unwrap_or_else(|error| panic!("{file}: {error}"));
        self.add_module(path, file, &syntax.items, sources);
    }

    fn add_module(&mut self, path: Segments, file: &str, items: &[syn::Item], sources: &Sources) {
        let mut module = Module { file: file.to_owned(), ..Module::default() };
        for item in items {
            module.visit_item(item);
        }
        for child in &module.children {
            let child_path = [&path[..], &[child.ident.to_string()]].concat();
            let stem = child_path.join("/");
            match &child.content {
                Some((_, items)) => self.add_module(child_path, file, items, sources),
                None if sources.contains_key(&format!("{stem}.rs")) => {
                    self.add_file(child_path, &format!("{stem}.rs"), sources);
                }
                None => self.add_file(child_path, &format!("{stem}/mod.rs"), sources),
            }
        }
        self.0.insert(path, module);
    }

    /// Follows `path`, as written in the module `from`, through any re-exports.
    fn resolve(&self, from: &[String], path: &[String]) -> Target {
        let Some((name, rest)) = path.split_first() else { return Target::Module(from.to_vec()) };
        match name.as_str() {
            "crate" => return self.resolve(&[], rest),
            "self" => return self.resolve(from, rest),
            "super" => return self.resolve(&from[..from.len().saturating_sub(1)], rest),
            _ => {}
        }
        let module = &self.0[from];
        let child = [from, std::slice::from_ref(name)].concat();
        let is_child = self.0.contains_key(&child);
        // A function may share its name with a module, but only the module can lead further.
        if is_child && !rest.is_empty() {
            return self.resolve(&child, rest);
        }
        if module.defined.contains(name) {
            return Target::Item(from.to_vec());
        }
        match module.aliases.get(name) {
            // As in `use bitflags::bitflags`, this is the name of another crate.
            Some(alias) if alias[0] == *name && !is_child => Target::Elsewhere,
            Some(alias) => self.resolve(from, &[alias, rest].concat()),
            None if is_child => Target::Module(child),
            None => self.resolve_in_globs(from, path),
        }
    }

    fn resolve_in_globs(&self, from: &[String], path: &[String]) -> Target {
        let module = &self.0[from];
        for glob in module.globs.iter().filter(|glob| glob[0] != path[0]) {
            let Target::Module(source) = self.resolve(from, glob) else { continue };
            // Two modules may each import all of the other, and the search must end.
            if self.0[&source].defined.contains(&path[0]) {
                return Target::Item(source);
            }
            if source.len() < from.len() || self.0[&source].globs.is_empty() {
                match self.resolve(&source, path) {
                    Target::Elsewhere => {}
                    target => return target,
                }
            }
        }
        if path[0].starts_with(char::is_uppercase) && module.macro_words.contains(&path[..1]) {
            return Target::Item(from.to_vec());
        }
        Target::Elsewhere
    }

    /// For each file, the files that it imports, each with one of the paths that lead there.
    fn imports(&self) -> BTreeMap<&str, BTreeMap<&str, String>> {
        let mut imports: BTreeMap<&str, BTreeMap<&str, String>> = BTreeMap::new();
        for (from, module) in &self.0 {
            let imported = imports.entry(&module.file).or_default();
            for path in &module.used {
                if let Target::Item(owner) = self.resolve(from, path)
                    && self.0[&owner].file != module.file
                {
                    imported.entry(&self.0[&owner].file).or_insert_with(|| path.join("::"));
                }
            }
        }
        imports
    }

    /// The shortest circle through each file that is part of one.
    fn circles(&self) -> BTreeSet<String> {
        let imports = self.imports();
        let mut circles = BTreeSet::new();
        for file in imports.keys() {
            let Some(mut circle) = shortest_circle(&imports, file) else { continue };
            // Each of its files finds the same circle, which is reported once.
            let first = (0..circle.len()).min_by_key(|&index| circle[index]).unwrap_or(0);
            circle.rotate_left(first);
            circle.push(circle[0]);
            let mut text = circle[0].to_owned();
            for pair in circle.windows(2) {
                text += &format!(" -> {} ({})", pair[1], imports[pair[0]][pair[1]]);
            }
            circles.insert(text);
        }
        circles
    }

    /// The imports and re-exports that reach into a higher layer.
    fn upward_imports(&self, layers: &str) -> BTreeSet<String> {
        let height = |layer: &String| {
            let position = layers.split_whitespace().position(|name| name == layer);
            position.unwrap_or_else(|| panic!("`{layer}` needs a place in LAYERS"))
        };
        let mut found = BTreeSet::new();
        for (from, module) in &self.0 {
            let Some(own_height) = from.first().map(height) else { continue };
            for path in module.used.iter().chain(&module.re_exported).chain(&module.globs) {
                // Each step counts, since a higher layer may re-export an item of a lower one.
                let is_upward = |length| match self.resolve(from, &path[..length]) {
                    Target::Module(owner) | Target::Item(owner) => {
                        owner.first().is_some_and(|layer| height(layer) > own_height)
                    }
                    Target::Elsewhere => false,
                };
                if (2..=path.len()).any(is_upward) {
                    found.insert(format!("{} imports {}", module.file, path.join("::")));
                }
            }
        }
        found
    }
}

fn shortest_circle<'a>(
    imports: &BTreeMap<&'a str, BTreeMap<&'a str, String>>,
    start: &'a str,
) -> Option<Vec<&'a str>> {
    let mut routes = VecDeque::from([vec![start]]);
    let mut seen = BTreeSet::new();
    while let Some(route) = routes.pop_front() {
        for &next in imports[route[route.len() - 1]].keys() {
            if next == start {
                return Some(route);
            }
            if seen.insert(next) {
                routes.push_back([&route[..], &[next]].concat());
            }
        }
    }
    None
}

/// The families' drivers, and whether each mentions clap.
fn drivers_and_clap(sources: &Sources) -> Vec<(&str, bool)> {
    let mut drivers = Vec::new();
    for (file, text) in sources {
        if let ["protocols", _, "driver.rs"] = file.split('/').collect::<Vec<_>>()[..] {
            let mut words = text.split(|c: char| !c.is_alphanumeric());
            drivers.push((file.as_str(), words.any(|word| word == "clap")));
        }
    }
    drivers
}

fn project_sources() -> Sources {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut sources = Sources::new();
    let mut paths = vec![root.clone()];
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            let entries = fs::read_dir(&path).expect("a readable folder");
            paths.extend(entries.map(|entry| entry.expect("a readable folder").path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(&root).expect("a file under src/").display().to_string();
            sources.insert(name, fs::read_to_string(&path).expect("a readable file"));
        }
    }
    sources
}

#[track_caller]
fn assert_none(findings: BTreeSet<String>) {
    assert!(findings.is_empty(), "\n{}\n", Vec::from_iter(findings).join("\n"));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_none(Crate::parse(&project_sources()).circles());
}

#[test]
fn no_layer_imports_a_higher_one() {
    assert_none(Crate::parse(&project_sources()).upward_imports(LAYERS));
}

#[test]
fn no_driver_mentions_clap() {
    let sources = project_sources();
    let drivers = drivers_and_clap(&sources);
    assert!(drivers.len() >= 5, "only these drivers were found: {drivers:?}");
    for (file, mentions_clap) in drivers {
        assert!(!mentions_clap, "{file} mentions clap");
    }
}

/// The checks themselves, on small crates.
mod examples {
    use super::*;

    fn sources(files: &[(&str, &str)]) -> Sources {
        files.iter().map(|&(file, text)| (file.to_owned(), text.to_owned())).collect()
    }

    fn circles(files: &[(&str, &str)]) -> Vec<String> {
        Vec::from_iter(Crate::parse(&sources(files)).circles())
    }

    /// The circles when `b.rs` imports `a.rs`, and `a.rs` has this code.
    fn circles_with(code: &str) -> Vec<String> {
        circles(&[
            ("lib.rs", "mod a; mod b; pub use b::B as Renamed;"),
            ("a.rs", &format!("pub struct A; {code}")),
            (
                "b.rs",
                "pub struct B(crate::a::A); pub fn f(_: Vec<u8>) {} bitflags! { pub struct Bits: u8 {} }",
            ),
        ])
    }

    #[test]
    fn a_circle_is_found_however_the_import_is_written() {
        for code in [
            "use crate::b::B;",
            "use super::b::{self, B as C};",
            "use crate::Renamed;",
            "use crate::b::Bits;",
            "use crate::b; fn g() { b::f() }",
            "use crate::b::*; fn g() { f() }",
            "pub use crate::b::B; fn g(_: self::B) {}",
            "fn g() { use crate::b::f; }",
            "fn g(_: Vec<super::b::B>) {}",
            "fn g() { println!(\"{:?}\", (1, crate::b::f())) }",
            "#[error(\"{}\", crate::b::f())] struct E;",
            "mod inner { use super::super::b::B; }",
            "#[cfg(not(test))] use crate::b::B;",
        ] {
            assert_eq!(circles_with(code).len(), 1, "{code}");
        }
    }

    #[test]
    fn tests_comments_and_other_crates_make_no_circle() {
        for code in [
            "#[cfg(test)] mod tests { use crate::b::B; }",
            "#[cfg(any(test, fuzzing))] use crate::b::B;",
            "impl A { #[cfg(test)] fn g() { crate::b::f() } }",
            "/// See [`crate::b::B`].\nfn g() {}",
            "use crate::b::*; fn g(_: Vec<u8>) {}",
            "use other::b::B; fn g(b: B) { drop(b) }",
        ] {
            assert_eq!(circles_with(code), [""; 0], "{code}");
        }
    }

    #[test]
    fn a_long_circle_is_named_once_with_its_imports() {
        let found = circles(&[
            ("lib.rs", "mod a; mod b; mod c;"),
            ("a.rs", "pub struct A(crate::b::B);"),
            ("b.rs", "pub struct B(crate::c::C);"),
            ("c.rs", "pub struct C(super::a::A);"),
        ]);
        assert_eq!(
            found,
            ["a.rs -> b.rs (crate::b::B) -> c.rs (crate::c::C) -> a.rs (super::a::A)"]
        );
    }

    #[test]
    fn a_parent_is_in_a_circle_only_if_it_uses_a_child_that_uses_it() {
        let with_parent = |parent| {
            circles(&[
                ("lib.rs", "mod p;"),
                ("p/mod.rs", parent),
                ("p/a.rs", "pub struct A(super::B, super::Own);"),
                ("p/b.rs", "pub struct B;"),
            ])
        };
        assert_eq!(with_parent("mod a; mod b; pub use {a::A, b::B}; struct Own;"), [""; 0]);
        assert_eq!(
            with_parent("mod a; mod b; pub use {a::A, b::B}; struct Own(Box<A>);"),
            ["p/a.rs -> p/mod.rs (super::Own) -> p/a.rs (A)"]
        );
    }

    #[test]
    fn an_import_from_a_higher_layer_is_named() {
        let with_low = |low| {
            let files = [
                ("lib.rs", "mod low; mod high;"),
                ("low.rs", low),
                ("high.rs", "pub use crate::low::Low; pub struct High(Low);"),
            ];
            Vec::from_iter(Crate::parse(&sources(&files)).upward_imports("low high"))
        };
        assert_eq!(with_low("pub struct Low;"), [""; 0]);
        assert_eq!(with_low("pub use crate::high::High;"), ["low.rs imports crate::high::High"]);
        assert_eq!(
            with_low("pub struct Low; fn f(_: crate::high::Low) {}"),
            ["low.rs imports crate::high::Low"]
        );
    }

    #[test]
    fn clap_is_noticed_in_drivers_only() {
        let files = sources(&[
            ("protocols/a/driver.rs", "fn f(_: &clap::ArgMatches) {}"),
            ("protocols/a/maintenance.rs", "use clap::Parser;"),
            ("protocols/b/driver.rs", "fn clapper() {}"),
        ]);
        let expected = [("protocols/a/driver.rs", true), ("protocols/b/driver.rs", false)];
        assert_eq!(drivers_and_clap(&files), expected);
    }
}

//! The reader's layers use only those before them, and its files import each other in no cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use syn::visit::{self, Visit};

const LAYERS: [&str; 6] = ["data", "values", "operands", "library", "walk", "entry"];

/// A layer's position, and the name of a file in it.
type Module = (usize, String);

#[derive(Default)]
struct Contents {
    /// The inherent methods of `Lowering` that it defines.
    methods: Vec<String>,
    calls: BTreeSet<String>,
    /// Each step from one segment of a path to the next.
    steps: BTreeSet<[String; 2]>,
}

impl Visit<'_> for Contents {
    fn visit_item_impl(&mut self, block: &syn::ItemImpl) {
        let is_lowering =
            matches!(&*block.self_ty, syn::Type::Path(it) if it.path.is_ident("Lowering"));
        for item in block.items.iter().filter(|_| is_lowering && block.trait_.is_none()) {
            if let syn::ImplItem::Fn(method) = item {
                self.methods.push(method.sig.ident.to_string());
            }
        }
        visit::visit_item_impl(self, block);
    }

    fn visit_expr_method_call(&mut self, call: &syn::ExprMethodCall) {
        if let syn::Expr::Path(it) = &*call.receiver
            && (it.path.is_ident("self") || it.path.is_ident("this"))
        {
            self.calls.insert(call.method.to_string());
        }
        visit::visit_expr_method_call(self, call);
    }

    fn visit_use_path(&mut self, path: &syn::UsePath) {
        if let syn::UseTree::Path(next) = &*path.tree {
            self.steps.insert([path.ident.to_string(), next.ident.to_string()]);
        }
        visit::visit_use_path(self, path);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let names: Vec<_> = path.segments.iter().map(|it| it.ident.to_string()).collect();
        self.steps.extend(names.windows(2).map(|pair| [pair[0].clone(), pair[1].clone()]));
        visit::visit_path(self, path);
    }
}

fn modules() -> BTreeMap<Module, Contents> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/syntax/lower");
    assert_eq!(root.read_dir().unwrap().count(), LAYERS.len() + 1, "a layer is not listed");
    let mut modules = BTreeMap::new();
    for (layer, name) in LAYERS.iter().enumerate() {
        for path in root.join(name).read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let mut contents = Contents::default();
            contents
                .visit_file(&syn::parse_file(&std::fs::read_to_string(&path).unwrap()).unwrap());
            modules
                .insert((layer, path.file_stem().unwrap().to_str().unwrap().to_owned()), contents);
        }
    }
    modules
}

#[test]
fn no_layer_uses_a_later_one() {
    let modules = modules();
    for (user @ (layer, _), contents) in &modules {
        for later in &LAYERS[layer + 1..] {
            let step = ["lower".to_owned(), (*later).to_owned()];
            assert!(!contents.steps.contains(&step), "{user:?} imports from {later}");
        }
        for (owner, theirs) in modules.iter().filter(|(owner, _)| owner.0 > *layer) {
            let called = theirs.methods.iter().find(|method| contents.calls.contains(*method));
            assert_eq!(called, None, "{user:?} calls into {owner:?}");
        }
    }
}

#[test]
fn no_files_import_each_other() {
    let mut left = modules();
    while !left.is_empty() {
        let names: BTreeSet<Module> = left.keys().cloned().collect();
        left.retain(|(layer, _), contents| {
            let mut steps = contents.steps.iter();
            steps.any(|[from, to]| from == "super" && names.contains(&(*layer, to.clone())))
        });
        assert!(left.len() < names.len(), "there is a cycle among {names:?}");
    }
}

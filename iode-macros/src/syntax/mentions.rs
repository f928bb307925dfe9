//! Finds what a piece of code takes from its surroundings.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident, Stmt};

#[derive(Default)]
pub struct Mentions {
    /// The names that it uses and does not bind, each as first written.
    pub names: BTreeMap<String, Ident>,
    /// Those of them that it takes more than the `len()` of.
    pub read: BTreeSet<String>,
    /// Those of them that it assigns to or borrows mutably.
    pub changed: BTreeSet<String>,
    /// Those of them that a method is called on, which may change them too.
    pub receivers: BTreeSet<String>,
    /// Whether a `return`, `break` or `continue` leaves it.
    pub escapes: bool,
    /// The variables in scope. At the end, those that a `let` statement declares.
    pub declared: Vec<Ident>,
    /// How often each is among them, since a generated body may have thousands.
    bindings: BTreeMap<String, usize>,
    loops: usize,
    labels: Vec<Ident>,
    closures: usize,
}

impl Mentions {
    pub fn of(expression: &Expr) -> Self {
        let mut mentions = Self::default();
        mentions.visit_expr(expression);
        mentions
    }

    pub fn of_statement(statement: &Stmt) -> Self {
        let mut mentions = Self::default();
        mentions.visit_stmt(statement);
        mentions
    }

    pub fn of_function(header: &syn::Signature, body: &syn::Block) -> Self {
        let mut mentions = Self::default();
        header.inputs.iter().for_each(|input| mentions.visit_fn_arg(input));
        mentions.visit_block(body);
        mentions
    }

    fn mention(&mut self, name: &Ident) {
        self.read.insert(name.to_string());
        self.measure(name);
    }

    fn binds(&self, name: &Ident) -> bool {
        self.bindings.get(&name.to_string()).is_some_and(|&count| count > 0)
    }

    fn measure(&mut self, name: &Ident) {
        if !self.binds(name) {
            self.names.entry(name.to_string()).or_insert_with(|| name.clone());
        }
    }

    fn change(&mut self, place: &Expr) {
        match super::types::unwrapped(place) {
            Expr::Index(index) => self.change(&index.expr),
            Expr::Field(field) => self.change(&field.base),
            Expr::Unary(unary) => self.change(&unary.expr),
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. }) => {
                elems.iter().for_each(|part| self.change(part));
            }
            Expr::Path(path) => {
                let free = path.path.get_ident().filter(|name| !self.binds(name));
                self.changed.extend(free.map(Ident::to_string));
            }
            _ => {}
        }
    }

    /// A macro's input has no known grammar, so any word that is not a field or method counts.
    fn scan(&mut self, tokens: TokenStream) {
        let mut dots = 0;
        for token in tokens {
            match &token {
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Ident(name) if dots != 1 => self.mention(name),
                // A format string may capture variables.
                TokenTree::Literal(text) => {
                    for rest in text.to_string().replace("{{", "").split('{').skip(1) {
                        let name = rest.split(['}', ':']).next().unwrap_or_default();
                        if name.starts_with(|it: char| it.is_ascii_alphabetic())
                            && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
                        {
                            self.mention(&Ident::new(name, text.span()));
                        }
                    }
                }
                _ => {}
            }
            dots = if matches!(&token, TokenTree::Punct(p) if p.as_char() == '.') {
                dots + 1
            } else {
                0
            };
        }
    }

    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.declared.len();
        visit(self);
        for name in self.declared.split_off(outer) {
            self.bindings.entry(name.to_string()).and_modify(|count| *count -= 1);
        }
    }

    fn looped(&mut self, visit: impl FnOnce(&mut Self)) {
        self.loops += 1;
        self.scoped(visit);
        self.loops -= 1;
    }

    fn jump(&mut self, label: Option<&syn::Lifetime>) {
        self.escapes |= label.map_or(self.loops == 0, |label| !self.labels.contains(&label.ident));
    }
}

/// The operator that `+=` and its kin apply.
pub fn compound(op: &BinOp) -> Option<BinOp> {
    macro_rules! plain {
        ($($compound:ident => $plain:ident $token:ident),*) => {
            match op {
                $(BinOp::$compound(_) => Some(BinOp::$plain(syn::token::$token::default())),)*
                _ => None,
            }
        };
    }
    plain!(
        AddAssign => Add Plus, SubAssign => Sub Minus, MulAssign => Mul Star,
        DivAssign => Div Slash, RemAssign => Rem Percent, BitAndAssign => BitAnd And,
        BitOrAssign => BitOr Or, BitXorAssign => BitXor Caret, ShlAssign => Shl Shl,
        ShrAssign => Shr Shr
    )
}

impl Visit<'_> for Mentions {
    fn visit_expr(&mut self, mut expression: &Expr) {
        // A long sum leans left, so that side is walked in a loop.
        while let Expr::Binary(binary) = expression {
            if compound(&binary.op).is_some() {
                self.change(&binary.left);
            }
            self.visit_expr(&binary.right);
            expression = &binary.left;
        }
        match expression {
            Expr::Path(path) => {
                path.path.get_ident().into_iter().for_each(|name| self.mention(name))
            }
            Expr::MethodCall(call) if call.method == "len" => {
                if let Expr::Path(path) = &*call.receiver
                    && let Some(name) = path.path.get_ident()
                {
                    return self.measure(name);
                }
            }
            Expr::MethodCall(call) => {
                let changed = std::mem::take(&mut self.changed);
                self.change(&call.receiver);
                self.receivers.extend(std::mem::replace(&mut self.changed, changed));
            }
            Expr::Assign(assign) => self.change(&assign.left),
            Expr::Reference(borrow) if borrow.mutability.is_some() => self.change(&borrow.expr),
            Expr::Return(_) | Expr::Try(_) => self.escapes |= self.closures == 0,
            Expr::Break(jump) => self.jump(jump.label.as_ref()),
            Expr::Continue(jump) => self.jump(jump.label.as_ref()),
            _ => {}
        }
        visit::visit_expr(self, expression);
    }

    fn visit_label(&mut self, label: &syn::Label) {
        self.labels.push(label.name.ident.clone());
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        *self.bindings.entry(binding.ident.to_string()).or_default() += 1;
        self.declared.push(binding.ident.clone());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.visit_local_init(init));
        self.visit_pat(&local.pat);
    }

    fn visit_expr_let(&mut self, binding: &syn::ExprLet) {
        self.visit_expr(&binding.expr);
        self.visit_pat(&binding.pat);
    }

    fn visit_expr_if(&mut self, branch: &syn::ExprIf) {
        self.scoped(|this| {
            this.visit_expr(&branch.cond);
            this.visit_block(&branch.then_branch);
        });
        branch.else_branch.iter().for_each(|(_, otherwise)| self.visit_expr(otherwise));
    }

    fn visit_expr_for_loop(&mut self, each: &syn::ExprForLoop) {
        self.visit_expr(&each.expr);
        each.label.iter().for_each(|label| self.visit_label(label));
        self.looped(|this| {
            this.visit_pat(&each.pat);
            this.visit_block(&each.body);
        });
    }

    fn visit_expr_while(&mut self, repeat: &syn::ExprWhile) {
        self.looped(|this| visit::visit_expr_while(this, repeat));
    }

    fn visit_expr_loop(&mut self, repeat: &syn::ExprLoop) {
        self.looped(|this| visit::visit_expr_loop(this, repeat));
    }

    fn visit_expr_closure(&mut self, closure: &syn::ExprClosure) {
        self.closures += 1;
        self.scoped(|this| visit::visit_expr_closure(this, closure));
        self.closures -= 1;
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.scoped(|this| visit::visit_block(this, block));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|this| visit::visit_arm(this, arm));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.scan(call.tokens.clone());
    }

    /// Items cannot see local variables.
    fn visit_item(&mut self, _: &syn::Item) {}
}

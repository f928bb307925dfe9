//! Assignment through the methods of a struct: `IndexMut`, `DerefMut`, `AddAssign` and its kin.

use crate::syntax::describe;
use crate::syntax::lower::data::{Declared, Flow, Home, Items, Lowering, Place, Reenter, Value};
use crate::syntax::lower::values::dispatch::method_of;
use crate::syntax::types::{is_place, unwrapped};
use quote::ToTokens;
use std::rc::Rc;
use syn::{BinOp, Block, Expr, ImplItem, Item, Stmt, parse_quote};

/// Makes code that gives a mutable reference assign to that place instead.
fn assign_through(reference: &mut Expr) {
    match reference {
        Expr::Match(choice) => choice.arms.iter_mut().for_each(|arm| assign_through(&mut arm.body)),
        Expr::Block(inner) => assign_through_tail(&mut inner.block),
        Expr::If(syn::ExprIf { then_branch, else_branch: Some((_, otherwise)), .. }) => {
            assign_through_tail(then_branch);
            assign_through(otherwise);
        }
        Expr::Macro(_) => {}
        Expr::Reference(syn::ExprReference { expr, .. }) => {
            *reference = parse_quote!(#expr = __iode_new)
        }
        _ => *reference = parse_quote!(*(#reference) = __iode_new),
    }
}

fn assign_through_tail(block: &mut Block) {
    if let Some(Stmt::Expr(tail, None)) = block.stmts.last_mut() {
        assign_through(tail);
    }
}

/// The method `index_mut` as one that takes the new value. No reference could stand for an element
/// whose position is known only at run time.
fn setter(index_mut: &Declared) -> Option<Declared> {
    struct Returns(bool);
    impl syn::visit::Visit<'_> for Returns {
        fn visit_expr_return(&mut self, _: &syn::ExprReturn) {
            self.0 = true;
        }
    }
    let (mut block, mut returns) = (index_mut.impl_block()?.clone(), Returns(false));
    let ImplItem::Fn(method) = &mut block.items[index_mut.member?] else { return None };
    syn::visit::Visit::visit_block(&mut returns, &method.block);
    method.sig.inputs.push(parse_quote!(__iode_new: _));
    method.sig.output = syn::ReturnType::Default;
    assign_through_tail(&mut method.block);
    let Items { home, outer, .. } = &*index_mut.items;
    let mut list = index_mut.items.list.clone();
    list[index_mut.position] = Item::Impl(block);
    let items = Rc::new(Items { home: *home, outer: outer.clone(), list, ..Items::default() });
    (!returns.0).then_some(Declared { items, ..*index_mut })
}

impl Lowering {
    /// Sets `target` to what `change` makes of it, if it is an element of a struct.
    pub fn update_indexed(
        &mut self,
        target: &Expr,
        change: &dyn Fn(&mut Self, &Value) -> Flow<Value>,
    ) -> Flow<bool> {
        let Expr::Index(index) = unwrapped(target) else { return Ok(false) };
        if self.known.types.is_empty()
            || !is_place(&index.expr)
            || self.evaluate_plain(&index.expr)?.struct_key().is_none()
        {
            return Ok(false);
        }
        let base = &index.expr;
        let mut operands =
            vec![self.evaluate(&parse_quote!(&mut #base))?, self.evaluate(&index.index)?];
        self.load_prelude_for(&operands[0]);
        let Some(setter) = self.method_for("index_mut", &operands).as_ref().and_then(setter) else {
            let Some(inner) = self.method_for("deref_mut", &operands[..1]).map(|_| &index.index)
            else {
                return Ok(false);
            };
            return self.update(&parse_quote!((#base).deref_mut()[#inner]), change).map(|()| true);
        };
        let old = self.evaluate(target)?;
        operands.push(change(self, &old)?);
        self.call_declared(setter, Vec::new(), operands, target).map(|_| true)
    }

    /// The place that the struct in this one dereferences to, if it does.
    pub fn target_place(&mut self, place: &Place, at: &dyn ToTokens) -> Flow<Option<Place>> {
        let operands = vec![Value::Mutable(place.clone())];
        self.load_prelude_for(&operands[0]);
        let method =
            self.read(place).struct_key().and_then(|_| self.method_for("deref_mut", &operands));
        Ok(match method.map(|it| self.call_declared(it, Vec::new(), operands, at)).transpose()? {
            Some(Value::Mutable(target)) => Some(target),
            _ => None,
        })
    }

    /// What `+=` or the like makes of a struct.
    pub fn overloaded_assignment(
        &mut self,
        op: &BinOp,
        old: &Value,
        right: &Value,
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let Some(name) = method_of(op).filter(|_| old.struct_key().is_some()) else {
            return Ok(None);
        };
        self.scoped(|this| {
            let place = Place::whole(this.cells.len());
            this.cells.push(old.clone());
            let operands = [Value::Mutable(place.clone()), right.clone()];
            let is_defined = this.overloaded(&format!("{name}_assign"), &operands, at)?.is_some();
            if !is_defined
                && this.type_of_key(old.struct_key().unwrap_or_default()).items.home
                    != Home::Prelude
            {
                return this
                    .no_operator(
                        &format!("{}=", describe(op)),
                        old.struct_key().unwrap_or_default(),
                        at,
                    )
                    .map(Some);
            }
            Ok(is_defined.then(|| this.read(&place)))
        })
    }
}

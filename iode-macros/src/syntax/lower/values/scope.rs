//! Names: local variables, and the items that blocks declare.

use super::matrix::kind_of;
use crate::syntax::lower::data::{
    Binding, Callable, Flow, Generic, Home, Items, Kind, Lowering, Place, Scope, Value,
};
use crate::syntax::types::unwrapped;
use proc_macro2::TokenStream;
use quote::ToTokens;
use std::rc::Rc;
use syn::{Block, Expr, Ident, Item, Stmt};

impl Scope {
    pub fn with_items(items: Option<Rc<Items>>) -> Self {
        Self { items, ..Self::default() }
    }

    pub fn declare(&mut self, name: String, binding: Binding) {
        self.variables.entry(name.clone()).or_default().push(binding);
        self.declared.push(name);
    }

    pub fn variable(&self, name: &str) -> Option<&Binding> {
        self.variables.get(name)?.last()
    }

    /// The block that declares the function or constant `name`, and its position there.
    pub fn item(&self, name: &Ident) -> Option<(Rc<Items>, usize)> {
        self.blocks().find_map(|items| {
            let position = items.list.iter().position(|item| match item {
                Item::Fn(function) => function.sig.ident == *name,
                Item::Const(constant) => constant.ident == *name,
                Item::Static(constant) => constant.ident == *name,
                _ => false,
            })?;
            Some((items.clone(), position))
        })
    }

    /// The items in sight, outermost first, less those of the equation's own block.
    pub fn inner_items(&self) -> Vec<TokenStream> {
        let inner = self.blocks().filter(|items| items.outer.is_some() && !items.list.is_empty());
        let mut blocks: Vec<_> = inner.map(|items| copyable(&items.list)).collect();
        blocks.reverse();
        blocks
    }

    pub fn home(&self) -> Home {
        self.items.as_ref().map_or(Home::Equation, |items| items.home)
    }

    /// The key of the marked item that the code is written in.
    pub fn marked_home(&self) -> Option<u64> {
        if let Home::Marked(key) = self.home() { Some(key) } else { None }
    }

    pub fn generic(&self, name: &str) -> Option<Generic> {
        self.blocks().find_map(|items| {
            items.generics.borrow().iter().find(|(known, _)| known == name).map(|it| it.1.clone())
        })
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Rc<Items>> {
        std::iter::successors(self.items.as_ref(), |items| items.outer.as_ref())
    }
}

pub fn items_of(block: &Block) -> Vec<Item> {
    let item = |statement: &Stmt| match statement {
        Stmt::Item(item) => Some(item.clone()),
        _ => None,
    };
    block.stmts.iter().filter_map(item).collect()
}

/// The items that may appear a second time. An `impl` for an outside type would clash with itself.
pub fn copyable(items: &[Item]) -> TokenStream {
    let declares_type = items.iter().any(|item| matches!(item, Item::Struct(_) | Item::Enum(_)));
    let kept = items.iter().filter(|item| declares_type || !matches!(item, Item::Impl(_)));
    kept.map(ToTokens::to_token_stream).collect()
}

impl Callable {
    /// An expression for it, and the scope in which that means it.
    pub fn definition(&self) -> Option<(Scope, Expr)> {
        Some(match self {
            Self::Closure(closure, scope) => (scope.clone(), Expr::Closure(closure.clone())),
            Self::Function(path, _, scope)
            | Self::Constructor(path, _, scope)
            | Self::Variant(path, _, scope) => (scope.clone(), Expr::Path(path.clone())),
            Self::Method(path) => (Scope::default(), Expr::Path(path.clone())),
            Self::Unknown | Self::Choice(..) => return None,
        })
    }
}

impl Lowering {
    pub fn declare(&mut self, name: &Ident, value: Value, assignable: bool) {
        let binding = if assignable {
            self.cells.push(value);
            Binding::Cell(self.cells.len() - 1)
        } else {
            Binding::Fixed(value)
        };
        self.scope.declare(name.to_string(), binding);
    }

    pub fn value_of(&self, binding: &Binding) -> Value {
        match binding {
            Binding::Fixed(value) => value.clone(),
            Binding::Cell(cell) => self.cells.get(*cell).cloned().unwrap_or(Value::Unset),
        }
    }

    /// Runs `body`, and forgets what it declared.
    pub fn scoped<T>(&mut self, body: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        let (declared, cells, items) =
            (self.scope.declared.len(), self.cells.len(), self.scope.items.clone());
        let result = body(self);
        for name in self.scope.declared.drain(declared..) {
            self.scope.variables.get_mut(&name).and_then(Vec::pop);
        }
        self.cells.truncate(cells);
        self.scope.items = items;
        result
    }

    /// Runs `body` with only the names of `scope` in sight.
    pub fn within<T>(&mut self, scope: Scope, body: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = self.scoped(body);
        self.scope = outer;
        result
    }

    pub fn declare_items(&mut self, block: &Block) {
        let list = items_of(block);
        if self.scope.items.is_none() || !list.is_empty() {
            let (home, outer) = (self.scope.home(), self.scope.items.take());
            self.scope.items = Some(Rc::new(Items { home, outer, list, ..Items::default() }));
        }
    }

    /// The local variable that the expression is, if it is one.
    pub fn binding_of(&self, expression: &Expr) -> Option<&Binding> {
        match unwrapped(expression) {
            Expr::Path(path) => self.scope.variable(&path.path.get_ident()?.to_string()),
            _ => None,
        }
    }

    pub fn read(&self, place: &Place) -> Value {
        let mut value = self.cells.get(place.cell);
        for &position in &place.positions {
            value = match value {
                Some(Value::List(_, items)) => items.get(position),
                _ => None,
            };
        }
        match (value, place.window.clone()) {
            (Some(Value::List(_, items)), Some(window)) => {
                let size = window.rows.map(|rows| [rows, window.positions.len() / rows.max(1)]);
                Value::list(
                    size.map_or(Kind::Array, kind_of),
                    window.positions.iter().map(|&i| items[i].clone()),
                )
            }
            _ => value.cloned().unwrap_or(Value::Unset),
        }
    }

    pub fn write(&mut self, place: &Place, value: Value) {
        let mut slot = self.cells.get_mut(place.cell);
        for &position in &place.positions {
            slot = match slot {
                Some(Value::List(_, items)) => Rc::make_mut(items).get_mut(position),
                _ => None,
            };
        }
        match (slot, place.window.clone(), value) {
            (Some(Value::List(_, items)), Some(window), Value::List(_, new)) => {
                let items = Rc::make_mut(items);
                window
                    .positions
                    .iter()
                    .zip(new.iter())
                    .for_each(|(&i, new)| items[i] = new.clone());
            }
            (Some(slot), None, value) => *slot = value,
            _ => {}
        }
    }

    /// The value behind one reference.
    pub fn dereference(&self, value: Value) -> Value {
        match value {
            Value::Shared(inner) => (*inner).clone(),
            Value::Mutable(place) => self.read(&place),
            value => value,
        }
    }
}

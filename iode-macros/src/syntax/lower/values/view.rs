//! Long arrays as values: making, copying and merging them.

use crate::graph::{Extent, Facts, Id, Statement, Storage};
use crate::syntax::Code;
use crate::syntax::layout::Layout;
use crate::syntax::lower::data::{
    Element, Flow, Indexed, Lowering, Sequence, Slot, Value, View, refuse,
};
use proc_macro2::Span;
use quote::{ToTokens, quote};

impl Value {
    pub fn view(&self) -> Option<&View> {
        match self {
            Self::Sequence(sequence) => match &**sequence {
                Sequence::View(view) => Some(view),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether foreign code gets it as a slice, which is a reference already.
    pub fn is_slice(&self) -> bool {
        self.view().is_some_and(|view| !view.is_copy)
    }

    /// Whether any part of it is in an array.
    pub fn is_in_memory(&self) -> bool {
        match self {
            Self::List(_, parts) => parts.iter().any(Self::is_in_memory),
            _ => matches!(self, Self::Sequence(_) | Self::Slot(_)),
        }
    }
}

impl Lowering {
    pub fn element_of(&self, view: &View) -> Element {
        let element = view.element.as_ref().or(self.memory.arrays[view.array].element.as_ref());
        element.cloned().unwrap_or(Element::Real)
    }

    /// The same for a copy of it in memory.
    pub fn stored_element(&self, view: &View) -> Element {
        match self.element_of(view) {
            Element::Part(_) => Element::Real,
            element => element,
        }
    }

    pub fn facts_of_long(&self, value: &Value) -> Option<Facts> {
        value.view().map(|view| self.memory.arrays[view.array].array.facts)
    }

    /// How many numbers it covers.
    pub fn span(&mut self, view: &View) -> Value {
        let stride = self.stride(&self.element_of(view));
        self.times(&view.length, &stride)
    }

    pub fn is_all_of_its_array(&self, view: &View) -> bool {
        self.is_writable(view.array) && view.element.is_none()
    }

    /// The element at a position that is known to be inside.
    pub fn slot_at(&mut self, view: &View, position: &Value) -> Slot {
        let element = self.element_of(view);
        let stride = self.stride(&element);
        let skipped = self.times(position, &stride);
        Slot { array: view.array, offset: self.plus(&view.offset, &skipped), element }
    }

    /// A new array, with nothing in it yet.
    pub fn fresh(&mut self, element: Option<Element>, length: Value) -> View {
        let array = self.allocate(Storage::Scratch, Facts::default());
        self.memory.arrays[array].element = element;
        View { is_fresh: true, ..View::whole(array, length) }
    }

    /// Gives the view's array its length, with zeros in it.
    pub fn clear(&mut self, view: &View, at: &dyn ToTokens) {
        let (span, zero) = (self.span(view), self.graph.number(0.0));
        self.refill(view.array, &span, zero, at);
    }

    /// `vec![item; count]`, or `[item; count]` if `is_copy`.
    pub fn long_repeat(
        &mut self,
        item: Value,
        count: Value,
        is_copy: bool,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let (element, count) =
            (self.element_for(&item, true, at)?, self.passive_index(&count, at)?);
        let view = View { is_copy, ..self.fresh(Some(element.clone()), count) };
        if let Element::Real | Element::Truth = element {
            let number = self.encoded(&element, item, at)?;
            self.refill(view.array, &view.length, number, at);
        } else {
            self.clear(&view, at);
            self.fill(&view, &item, at)?;
        }
        Ok(view.into())
    }

    pub fn fill(&mut self, view: &View, item: &Value, at: &dyn ToTokens) -> Flow<()> {
        self.count_to(Some(&view.length), at, &mut |this, position| {
            let slot = this.slot_at(view, &position);
            this.put(&slot, item.clone(), at)
        })
    }

    /// `view.copy_from_slice(source)`.
    pub fn overwrite(&mut self, view: &View, source: Value, at: &dyn ToTokens) -> Flow<()> {
        let source = self.indexed(source, at)?;
        let given = source.length.as_ref().unwrap_or(&view.length);
        let length = self.required("Length", given, &view.length, at);
        self.count_to(Some(&length), at, &mut |this, position| {
            let (slot, item) = (this.slot_at(view, &position), (source.item)(this, &position)?);
            this.put(&slot, item, at)
        })
    }

    pub fn copy_of(&mut self, view: &View, at: &dyn ToTokens) -> Flow<View> {
        if matches!(&view.element, Some(Element::Part(part)) if part.0 != Layout::Number) {
            // The parts of a parameter cannot be assigned to, so they need no copy.
            return Ok(view.clone());
        }
        let copy = self.fresh(Some(self.stored_element(view)), view.length.clone());
        self.copy_into(copy.array, view, at)?;
        Ok(View { is_copy: view.is_copy, is_vector: view.is_vector, ..copy })
    }

    /// Makes `array` a copy of the view, in both arms of any branch on the state.
    pub fn copy_into(&mut self, array: usize, view: &View, at: &dyn ToTokens) -> Flow<()> {
        let (span, zero) = (self.span(view), self.graph.number(0.0));
        self.passive_index(&span, at)?;
        self.refill(array, &span, zero, at);
        self.run_loop(Some(&span), at, &mut |this, position| {
            let offset = this.plus(&view.offset, &position);
            let number = match &view.element {
                Some(element @ Element::Part(_)) => {
                    let item =
                        this.fetch(&Slot { array: view.array, offset, element: element.clone() });
                    this.real(item, at)?
                }
                _ => this.load(view.array, Some(&offset)),
            };
            let (guard, position) = (this.passive_guard(), this.index_node(&position));
            this.store_under(guard, array, Extent::Element(position), number);
            Ok(())
        })
    }

    /// An array of what iterating over `source` gives. See `element_for` for `trusting`.
    pub fn collect(&mut self, source: Value, trusting: bool, at: &dyn ToTokens) -> Flow<View> {
        let Ok(Indexed { length: Some(length), item }) = self.indexed(source.clone(), at) else {
            let empty = self.empty_list(at);
            let whole = self.fold(source, empty.into(), at, &mut |this, list, item| {
                this.pushed(&list, item, trusting, at)
            })?;
            return Ok(whole.view().expect("pushing keeps a view one").clone());
        };
        let (view, older) = (self.fresh(None, length), self.graph.len());
        let place = self.memory.block.len();
        self.count_to(Some(&view.length), at, &mut |this, position| {
            let item = item(this, &position)?;
            this.adopt_layout(view.array, &item, trusting, older, at)?;
            let slot = this.slot_at(&view, &position);
            this.put(&slot, item, at)
        })?;
        // The room that it needs is known only now.
        let stores: Vec<Statement> = self.memory.block.split_off(place);
        self.clear(&view, at);
        self.memory.block.extend(stores);
        Ok(view)
    }

    /// Lays the array out for items like this one. Their size must be among the `older` nodes.
    fn adopt_layout(
        &mut self,
        array: usize,
        item: &Value,
        trusting: bool,
        older: usize,
        at: &dyn ToTokens,
    ) -> Flow<()> {
        let element =
            self.element_for(item, trusting || self.memory.arrays[array].element.is_some(), at)?;
        fn is_settled(element: &Element, older: usize) -> bool {
            match element {
                Element::List(_, parts) => parts.iter().all(|part| is_settled(part, older)),
                Element::Row(row) => {
                    !matches!(row.length, Value::Foreign(node) if node.0 >= older)
                        && row.element.as_ref().is_none_or(|inner| is_settled(inner, older))
                }
                _ => true,
            }
        }
        if !is_settled(&element, older) {
            return refuse(
                at,
                "these rows may differ in length; take them with `chunks_exact`, or make them with `vec![vec![0.0; m]; n]` and assign to their elements",
            );
        }
        self.memory.arrays[array].element.get_or_insert(element);
        Ok(())
    }

    pub fn empty_list(&mut self, at: &dyn ToTokens) -> View {
        let view = self.fresh(None, Value::index(0));
        self.clear(&view, at);
        view
    }

    /// The list with one more item. Only its length is new, so both arms of a branch may push.
    pub fn pushed(
        &mut self,
        list: &Value,
        item: Value,
        trusting: bool,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let Some(view) = list.view().filter(|view| self.is_all_of_its_array(view)) else {
            return refuse(
                at,
                "cannot lengthen this; start from `Vec::new()`, or assign to the elements of a `vec![0.0; n]`",
            );
        };
        self.adopt_layout(view.array, &item, trusting, 0, at)?;
        let position = self.passive_index(&view.length, at)?;
        let longer = View { length: self.plus(&position, &Value::index(1)), ..view.clone() };
        let (span, guard, zero) =
            (self.span(&longer), self.passive_guard(), self.graph.number(0.0));
        let span = self.index_node(&span);
        self.store_under(guard, view.array, Extent::Room(span), zero);
        let slot = self.slot_at(view, &position);
        self.put(&slot, item, at).map(|()| longer.into())
    }

    /// The value as a variable of its own holds it.
    pub fn owned(&mut self, value: Value, assignable: bool, at: &dyn ToTokens) -> Flow<Value> {
        match (&value, value.view()) {
            (Value::List(kind, parts), _) if self.memory.is_on && value.is_in_memory() => {
                let parts = parts.iter().map(|part| self.owned(part.clone(), assignable, at));
                Ok(Value::list(*kind, parts.collect::<Flow<Vec<_>>>()?))
            }
            (_, Some(view)) if view.is_copy && !view.is_mutable => {
                let is_alone = view.is_fresh || !(assignable || self.is_writable(view.array));
                let own = if is_alone { view.clone() } else { self.copy_of(view, at)? };
                Ok(View { is_fresh: false, ..own }.into())
            }
            _ => Ok(value),
        }
    }

    /// The array that is `then` where `condition` holds and `otherwise` elsewhere.
    pub fn merge_long(
        &mut self,
        condition: Id,
        then: Value,
        otherwise: Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let is_copy =
            [&then, &otherwise].iter().any(|arm| arm.view().is_some_and(|view| view.is_copy));
        if let (Some(a), Some(b)) = (then.view(), otherwise.view()) {
            if a.array == b.array && !matches!(a.element, Some(Element::Part(_))) {
                let offset = self.merge(condition, a.offset.clone(), b.offset.clone(), at)?;
                let length = self.merge(condition, a.length.clone(), b.length.clone(), at)?;
                let element = a.element.clone().or(b.element.clone());
                return Ok(View { offset, length, element, ..a.clone() }.into());
            } else if a.is_mutable {
                return refuse(
                    at,
                    "cannot choose between mutable slices at run time; assign in each arm",
                );
            }
        }
        let (opposite, is_vector) = (self.graph.not(condition), self.is_dynamic(&then));
        let [may_be_a, may_be_b] = [condition, opposite].map(|it| self.widened_guard(it, &[]));
        let (a, b, tokens) =
            (self.indexed(then, at)?, self.indexed(otherwise, at)?, at.to_token_stream());
        let (Some(of_a), Some(of_b)) = (a.length.clone(), b.length.clone()) else {
            return refuse(at, "cannot choose between endless iterators; give each an end");
        };
        let both = self.graph.and(may_be_a, may_be_b);
        let length = self.either(both, at, |this, both| match both {
            true => Ok(this.required("Length", &of_b, &of_a, at)),
            false => this.merge(may_be_a, of_a.clone(), of_b.clone(), at),
        })?;
        let chosen = Indexed::value(Some(length), move |this, position| {
            this.either(condition, &tokens, |this, taken| {
                (if taken { &a } else { &b }.item)(this, position)
            })
        });
        Ok(View { is_copy, is_vector, ..self.collect(chosen, true, at)? }.into())
    }

    /// The view as a node that foreign code can read.
    pub fn reify_long(&mut self, value: &Value) -> Option<Id> {
        let view = value.view().filter(|view| !view.is_mutable && !self.flows(view.array))?;
        let whole =
            match (self.element_of(view), self.memory.arrays[view.array].array.storage.clone()) {
                (Element::Part(part), _) => {
                    let whole = self.whole(part.1.part, value)?;
                    if view.is_copy {
                        return Some(self.pointee(whole));
                    }
                    whole
                }
                (Element::Real, Storage::Parameter(name)) => {
                    let field: syn::Ident = syn::parse_str(&name).ok()?;
                    let borrow = (!view.is_copy).then(|| quote!(&));
                    let code = Self::own_code(quote!(#borrow __iode_self.#field), 1);
                    // The code does not read its operand, which shows that the parameter goes into it.
                    let marker = self.load_opaque(view.array);
                    let whole = self.harmless(code, &[marker], Span::call_site);
                    if view.is_copy {
                        return Some(whole);
                    }
                    whole
                }
                (Element::Real, _) => self.load_opaque(view.array),
                _ => return None,
            };
        let operands = [whole, self.index_node(&view.offset), self.index_node(&view.length)];
        let guard = self.guard();
        Some(self.node(Code::Part, guard, &operands, Span::call_site))
    }
}

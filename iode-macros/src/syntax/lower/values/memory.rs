//! Loads and stores, of single numbers and of the elements that they make up.

use super::outside::Numbers;
use crate::graph::{Array, Extent, Facts, Id, Op, Sort, Source, Statement, Storage, Store};
use crate::syntax::Code;
use crate::syntax::layout::Layout;
use crate::syntax::lower::data::{
    Allocation, Element, Equality, Flow, Kind, Lowering, Slot, Value, View, mismatch, refuse,
};
use quote::ToTokens;

impl Lowering {
    pub fn allocate(&mut self, storage: Storage, facts: Facts) -> usize {
        let guard = self.guard();
        let born = self.graph.active_part(guard);
        self.memory.arrays.push(Allocation {
            array: Array { storage, facts },
            element: None,
            born,
        });
        // An abandoned attempt at a loop may have had an array of this number.
        self.memory.sites.remove(&(self.memory.arrays.len() - 1));
        self.memory.arrays.len() - 1
    }

    pub fn is_writable(&self, array: usize) -> bool {
        self.memory.arrays[array].array.storage == Storage::Scratch
    }

    pub fn flows(&self, array: usize) -> bool {
        self.memory.arrays[array].array.facts.flows
    }

    /// The number at `offset`, or in a variable.
    pub fn load(&mut self, array: usize, offset: Option<&Value>) -> Id {
        let operands = match offset {
            Some(offset) => {
                let (guard, offset) = (self.guard(), self.index_node(offset));
                vec![self.widened_guard(guard, &[offset]), offset]
            }
            None => vec![self.graph.truth(true)],
        };
        let site = match self.memory.sites.get(&array) {
            Some(&site) => site,
            None => self.site(array, Sort::Real),
        };
        self.memory.sites.insert(array, site);
        self.placed_load(site, &operands)
    }

    /// All that the array holds, as a value of unknown type.
    pub fn load_opaque(&mut self, array: usize) -> Id {
        let (site, always) = (self.site(array, Sort::Opaque), self.graph.truth(true));
        self.placed_load(site, &[always])
    }

    fn site(&mut self, array: usize, sort: Sort) -> usize {
        self.graph.sites.push(Source { array, sort, facts: self.memory.arrays[array].array.facts });
        self.graph.sites.len() - 1
    }

    fn placed_load(&mut self, site: usize, operands: &[Id]) -> Id {
        let (fresh, node) = (Id(self.graph.len()), self.site_node(site, operands));
        if node == fresh && self.memory.arrays[self.graph.sites[site].array].array.changes() {
            self.memory.block.push(Statement::Load(node));
        }
        node
    }

    /// A store that happens wherever `guard` holds.
    pub fn store_under(&mut self, guard: Id, array: usize, extent: Extent, value: Id) {
        let facts = &mut self.memory.arrays[array].array.facts;
        *facts = facts.union(self.graph[value].facts);
        // Memory holds no intervals, so a switch that reads it cannot be a timed one.
        facts.reads.state |= facts.reads.any();
        self.memory.sites.remove(&array);
        self.memory.block.push(Statement::Store(Store { guard, array, extent, value }));
    }

    /// Makes the array hold `length` copies of `value`.
    pub fn refill(&mut self, array: usize, length: &Value, value: Id, at: &dyn ToTokens) {
        let length = self.required("Capacity", length, length, at);
        let (guard, length) = (self.passive_guard(), self.index_node(&length));
        self.store_under(guard, array, Extent::All(length), value);
    }

    /// Within a branch on the state, the other arm stores the old number again.
    fn store(&mut self, array: usize, offset: &Value, mut value: Id) {
        let guard = self.guard();
        let active = self.graph.active_part(guard);
        if active != self.memory.arrays[array].born {
            let old = self.load(array, Some(offset));
            value = self.graph.select(active, value, old);
        }
        let (guard, offset) = (self.passive_guard(), self.index_node(offset));
        self.store_under(guard, array, Extent::Element(offset), value);
    }

    /// The layout for values like this one. A foreign one is taken for a number if `trusting`.
    pub fn element_for(
        &mut self,
        value: &Value,
        trusting: bool,
        at: &dyn ToTokens,
    ) -> Flow<Element> {
        let value = self.plain(value.clone());
        match (&value, value.view()) {
            (Value::Real(_), _) => Ok(Element::Real),
            (Value::Foreign(node), _)
                if !self.is_integer(&value) && (trusting || self.scales_a_number(*node)) =>
            {
                Ok(Element::Real)
            }
            (Value::Condition(_) | Value::Equality(_), _) => Ok(Element::Truth),
            (Value::List(kind, parts), _) if *kind != Kind::Iterator => {
                let parts = parts.iter().map(|part| self.element_for(part, trusting, at));
                Ok(Element::List(*kind, parts.collect::<Flow<_>>()?))
            }
            (_, Some(row)) if !matches!(&row.element, Some(Element::Part(part)) if part.0 != Layout::Number) =>
            {
                let element = Some(self.stored_element(row));
                Ok(Element::Row(Box::new(View { element, is_fresh: false, ..row.clone() })))
            }
            _ => refuse(
                at,
                format!(
                    "cannot keep {} in a list of numbers; give a list of anything else its type, such as `Vec<usize>`, and keep the state out of it",
                    value.noun()
                ),
            ),
        }
    }

    /// Whether the foreign node is arithmetic with a number, and so most likely one itself.
    fn scales_a_number(&self, node: Id) -> bool {
        matches!(self.foreign.codes[self.code_of(node)].code, Code::Binary(_))
            && self.graph[node].operands[1..].iter().any(|&it| self.graph[it].sort == Sort::Real)
    }

    /// How many numbers the element takes.
    pub fn stride(&mut self, element: &Element) -> Value {
        match element {
            Element::Real | Element::Truth | Element::Part(_) => Value::index(1),
            Element::List(_, parts) => parts.iter().fold(Value::index(0), |total, part| {
                let stride = self.stride(part);
                self.plus(&total, &stride)
            }),
            Element::Row(row) => self.span(row),
        }
    }

    /// The slots of the parts of an element that is a list.
    pub fn parts_of(&mut self, slot: &Slot) -> Vec<Slot> {
        let Element::List(_, parts) = &slot.element else { return Vec::new() };
        let mut offset = slot.offset.clone();
        let part = |element: &Element| {
            let stride = self.stride(element);
            let next = self.plus(&offset, &stride);
            Slot {
                array: slot.array,
                offset: std::mem::replace(&mut offset, next),
                element: element.clone(),
            }
        };
        parts.iter().map(part).collect()
    }

    pub fn fetch(&mut self, slot: &Slot) -> Value {
        match &slot.element {
            Element::Real => Value::Real(self.load(slot.array, Some(&slot.offset))),
            Element::Part(part) => {
                self.outside_item(&part.0, &part.1, &slot.offset, &mut Numbers::Addressed)
            }
            Element::Truth => {
                let (left, right) =
                    (self.load(slot.array, Some(&slot.offset)), self.graph.number(0.0));
                Value::Equality(Equality { left, right, text: "".into() })
            }
            Element::List(kind, _) => {
                Value::list(*kind, self.parts_of(slot).iter().map(|part| self.fetch(part)))
            }
            Element::Row(row) => {
                View { array: slot.array, offset: slot.offset.clone(), ..(**row).clone() }.into()
            }
        }
    }

    /// The one number that stands for a number or a condition.
    pub fn encoded(&mut self, element: &Element, value: Value, at: &dyn ToTokens) -> Flow<Id> {
        match (element, self.plain(value)) {
            (Element::Truth, Value::Equality(it)) => Ok(self.graph.sub(it.left, it.right)),
            (Element::Truth, value) => {
                let condition = self.condition(value, at)?;
                Ok(self.graph.select_numbers(condition, 0.0, 1.0))
            }
            (_, value) => self.operand(value, at),
        }
    }

    pub fn put(&mut self, slot: &Slot, value: Value, at: &dyn ToTokens) -> Flow<()> {
        if !self.is_writable(slot.array) {
            return mismatch(at, "a copy made with `to_vec`", &Value::unit().shared());
        }
        self.passive_index(&slot.offset, at)?;
        match &slot.element {
            Element::Real | Element::Truth | Element::Part(_) => {
                let number = self.encoded(&slot.element, value, at)?;
                self.store(slot.array, &slot.offset, number);
                Ok(())
            }
            Element::List(kind, parts) => {
                let values = self.elements(value, *kind, parts.len(), at)?;
                self.parts_of(slot)
                    .iter()
                    .zip(values)
                    .try_for_each(|(part, value)| self.put(part, value, at))
            }
            Element::Row(row) => {
                let row =
                    View { array: slot.array, offset: slot.offset.clone(), ..(**row).clone() };
                self.overwrite(&row, value, at)
            }
        }
    }

    /// The guard for code on these operands. Both arms of a branch on the state are run as far as
    /// they can be, so that the same statements are executed at every state.
    pub fn widened_guard(&mut self, guard: Id, operands: &[Id]) -> Id {
        if self.memory.is_on && operands.iter().all(|&operand| self.graph.is_passive(operand)) {
            self.memory.certainty.possible(&mut self.graph, guard)
        } else {
            guard
        }
    }

    pub fn passive_guard(&mut self) -> Id {
        let guard = self.guard();
        self.widened_guard(guard, &[])
    }

    pub fn is_passive(&self, value: &Value) -> bool {
        match value {
            Value::Foreign(node) | Value::Real(node) | Value::Condition(node) => {
                self.graph.is_passive(*node)
            }
            _ => true,
        }
    }

    fn site_node(&mut self, site: usize, operands: &[Id]) -> Id {
        self.graph.intern(Op::Load { site, order: 0 }, operands)
    }
}

impl Iterator {
    fn nth(self, skipped: usize) -> Option<T> {
        self.skip(skipped).next()
    }

    fn next_back(self) -> Option<T> {
        self.rev().next()
    }

    fn rfold(self, start: A, combine: F) -> A {
        self.rev().fold(start, combine)
    }

    fn find_map(self, change: F) -> Option<U> {
        self.filter_map(change).next()
    }

    fn unzip(self) -> (A, B) {
        let pairs: [T] = self.collect();
        (pairs.iter().map(|pair| pair.0).collect(), pairs.iter().map(|pair| pair.1).collect())
    }
    fn max_by(self, compare: F) -> Option<T> {
        self.reduce(|best, item| if compare(&best, &item).is_gt() { best } else { item })
    }

    fn min_by(self, compare: F) -> Option<T> {
        self.reduce(|best, item| if compare(&best, &item).is_gt() { item } else { best })
    }
}

impl Option {
    fn filter(self, keep: F) -> Option<T> {
        self.and_then(|item| keep(&item).then_some(item))
    }

    fn and_then(self, change: F) -> Option<U> {
        if let Some(item) = self { change(item) } else { None }
    }

    fn or(self, other: Option<T>) -> Option<T> {
        if self.is_some() { self } else { other }
    }

    fn or_else(self, make: F) -> Option<T> {
        if self.is_some() { self } else { make() }
    }

    fn zip(self, other: Option<U>) -> Option<(T, U)> {
        self.and_then(|first| other.map(|second| (first, second)))
    }

    fn as_ref(&self) -> Option<&T> {
        self.map(|item| item)
    }

    fn is_some_and(self, test: F) -> bool {
        self.map_or(false, test)
    }

    fn is_none_or(self, test: F) -> bool {
        self.map_or(true, test)
    }
}

impl [T] {
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn get(&self, i: usize) -> Option<&T> {
        (i < self.len()).then(|| &self[i])
    }

    fn get_mut(&mut self, i: usize) -> Option<&mut T> {
        (i < self.len()).then(|| &mut self[i])
    }

    fn first(&self) -> Option<&T> {
        self.get(0)
    }

    fn first_mut(&mut self) -> Option<&mut T> {
        self.get_mut(0)
    }

    fn last(&self) -> Option<&T> {
        self.get(self.len().saturating_sub(1))
    }

    fn last_mut(&mut self) -> Option<&mut T> {
        self.get_mut(self.len().saturating_sub(1))
    }

    fn split_first(&self) -> Option<(&T, &[T])> {
        self.first().map(|first| (first, &self[1..]))
    }

    fn split_last(&self) -> Option<(&T, &[T])> {
        self.last().map(|last| (last, &self[..self.len() - 1]))
    }

    fn split_at(&self, middle: usize) -> (&[T], &[T]) {
        (&self[..middle], &self[middle..])
    }

    fn split_at_mut(&mut self, middle: usize) -> (&mut [T], &mut [T]) {
        (&mut self[..middle], &mut self[middle..])
    }

    fn chunks_exact(&self, size: usize) -> I {
        self.chunks(size).take(self.len() / size)
    }

    fn chunks_mut(&mut self, size: usize) -> I {
        let length = self.len();
        let starts: [usize] = (0..length).step_by(size).collect();
        starts.map(|i| &mut self[i..length.min(i + size)]).into_iter()
    }

    fn chunks_exact_mut(&mut self, size: usize) -> I {
        self.chunks_mut(size).take(self.len() / size)
    }

    fn as_mut_slice(&mut self) -> &mut [T] {
        self
    }

    fn each_ref(&self) -> [&T] {
        self.iter().collect()
    }

    fn concat(&self) -> [T] {
        self.iter().flatten().copied().collect()
    }

    fn as_flattened(&self) -> &[T] {
        &self.concat()
    }

    fn try_into(self) -> Option<[T]> {
        true.then_some(*&self)
    }

    fn clone_from_slice(&mut self, other: &[T]) {
        self.copy_from_slice(other);
    }

    fn as_chunks<const N: usize>(&self) -> (&[T], &[T]) {
        (&self.chunks_exact(N).map(|chunk| *chunk).collect(), &self[self.len() / N * N..])
    }
    fn first_chunk<const N: usize>(&self) -> Option<&[T]> {
        (N <= self.len()).then(|| &self[..N])
    }
    fn last_chunk<const N: usize>(&self) -> Option<&[T]> {
        (N <= self.len()).then(|| &self[self.len() - N..])
    }
    fn sort_by(&mut self, compare: F) {
        for end in 1..self.len() {
            for i in (0..end).rev() {
                if compare(&self[i], &self[i + 1]).is_gt() {
                    self.swap(i, i + 1);
                }
            }
        }
    }
    fn sort_unstable_by(&mut self, compare: F) {
        self.sort_by(compare);
    }
    fn insert(&mut self, position: usize, item: T) {
        *self = [&self[..position], &[item], &self[position..]].concat();
    }
    fn reverse(&mut self) {
        *self = self.iter().rev().copied().collect();
    }

    fn rotate_left(&mut self, count: usize) {
        *self = [&self[count..], &self[..count]].concat();
    }

    fn rotate_right(&mut self, count: usize) {
        self.rotate_left(self.len() - count);
    }

    fn push(&mut self, item: T) {
        self.extend([item]);
    }

    fn extend(&mut self, items: I) {
        *self = self.iter().copied().chain(items).collect();
    }

    fn extend_from_slice(&mut self, items: &[T]) {
        self.extend(items.iter().copied());
    }
}

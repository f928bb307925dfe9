//! Reads a file's version before all else, wherever it stands.

use super::{Read, damaged};
use serde::de::value::{
    MapAccessDeserializer, SeqAccessDeserializer, StrDeserializer, U32Deserializer,
};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

/// The newest. It adds `outputs` and `arrivals`, and a solution without any is written in the first.
pub const NEWEST: u32 = 2;

const FIELDS: [&str; 12] = [
    "version",
    "time_name",
    "names",
    "start_time",
    "final_time",
    "final_state",
    "times",
    "states",
    "events",
    "stats",
    "outputs",
    "arrivals",
];

/// A file whose keys some tool has sorted. `flatten` holds the rest back until the version is read,
/// so that a newer file is refused for its version and not for what comes before it.
#[derive(Deserialize)]
struct Reordered {
    version: Version,
    #[serde(flatten)]
    rest: Read,
}

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum FirstKey {
    Version,
    Other(String),
}

pub fn read<'de, R: Deserializer<'de>>(reader: R) -> Result<Read, R::Error> {
    reader.deserialize_struct("Solution", &FIELDS, Reader)
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Read;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a solution of iode")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rest: A) -> Result<Read, A::Error> {
        let Version(version) =
            rest.next_element()?.ok_or_else(|| de::Error::missing_field("version"))?;
        let left = FIELDS.len() - if version < NEWEST { 3 } else { 1 };
        Read::deserialize(SeqAccessDeserializer::new(Listed { version: Some(version), left, rest }))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Read, A::Error> {
        let whole = |key, map| MapAccessDeserializer::new(KeyPutBack(Some(key), map));
        match map.next_key()?.ok_or_else(|| de::Error::missing_field("version"))? {
            FirstKey::Version => Read::deserialize(whole("version".to_owned(), map)),
            FirstKey::Other(key) => Reordered::deserialize(whole(key, map))
                .map(|file| Read { version: file.version, ..file.rest }),
        }
    }
}

/// A map whose first key has been read from it.
struct KeyPutBack<A>(Option<String>, A);

impl<'de, A: MapAccess<'de>> MapAccess<'de> for KeyPutBack<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        match self.0.take() {
            Some(key) => seed.deserialize(StrDeserializer::new(&key)).map(Some),
            None => self.1.next_key_seed(seed),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.1.next_value_seed(seed)
    }
}

/// The fields in a format without names, where only the version tells how many there are.
struct Listed<A> {
    version: Option<u32>,
    left: usize,
    rest: A,
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Listed<A> {
    type Error = A::Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, A::Error> {
        if let Some(version) = self.version.take() {
            return seed.deserialize(U32Deserializer::new(version)).map(Some);
        }
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        self.rest.next_element_seed(seed)
    }
}

#[derive(Default, Serialize)]
#[serde(transparent)]
pub struct Version(pub u32);

impl<'de> Deserialize<'de> for Version {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        match u32::deserialize(reader)? {
            known @ 1..=NEWEST => Ok(Self(known)),
            0 => Err(de::Error::custom(damaged("there is no format version 0"))),
            newer => Err(de::Error::custom(format!(
                "this solution has format version {newer}, and this iode reads up to {NEWEST}; update iode"
            ))),
        }
    }
}

//! Parts of other libraries, written as ordinary Rust that is inlined like a marked item.
//!
//! A file is text to the macro, and is parsed only for an equation that needs it. It may use the
//! structs of any other file without an import. Its structs have no type parameters: `Complex`
//! stands for `Complex<f64>`. The `impl` blocks for `Iterator`, `Option` and `[T]` serve any
//! items, and a type of one letter is left to inference.

use std::hash::{DefaultHasher, Hasher};

pub struct File {
    /// The structs that it defines, and that users name.
    pub structs: &'static [&'static str],
    /// What else it has `impl` blocks for: structs, `SMatrix`, `[T]`, `Iterator`, `Option` and the like.
    /// `fn` stands for free functions that the reader calls, and `axis` for `x_axis` and its kin.
    pub extends: &'static [&'static str],
    text: &'static str,
    /// Words in the text, and what each stands for.
    words: &'static [(&'static str, &'static str)],
}

const fn file(
    structs: &'static [&'static str],
    extends: &'static [&'static str],
    text: &'static str,
) -> File {
    File { structs, extends, text, words: &[] }
}

pub const FILES: &[File] = &[
    file(&[], &["Iterator", "Option", "[T]"], include_str!("collections.rs")),
    file(&[], &["fn"], include_str!("functions.rs")),
    file(&["Complex"], &[], include_str!("complex.rs")),
    file(&["Quaternion"], &[], include_str!("quaternion.rs")),
    file(&["UnitQuaternion"], &[], include_str!("unit_quaternion.rs")),
    file(&["UnitComplex"], &[], include_str!("unit_complex.rs")),
    file(&["Rotation2", "Rotation3"], &[], include_str!("rotation.rs")),
    File {
        words: &[("Dim", "2"), ("Turn", "UnitComplex")],
        ..file(
            &["Point2", "UnitVector2", "Translation2", "Isometry2"],
            &["Rotation2", "UnitComplex", "axis"],
            include_str!("space.rs"),
        )
    },
    File {
        words: &[("Dim", "3"), ("Turn", "UnitQuaternion")],
        ..file(
            &["Point3", "UnitVector3", "Translation3", "Isometry3"],
            &["Rotation3", "UnitQuaternion", "axis"],
            include_str!("space.rs"),
        )
    },
    file(&[], &["SMatrix", "SMatrix<Complex>"], include_str!("matrix.rs")),
    file(&[], &["SMatrix", "SMatrix<Complex>"], include_str!("factors.rs")),
    file(&[], &["SMatrix<Complex>"], include_str!("complex_matrix.rs")),
    file(&[], &["DVector", "DMatrix", "fn"], include_str!("dynamic.rs")),
];

/// The module and the name of each function in `functions.rs`.
pub const FUNCTIONS: [(&str, &str); 9] = [
    ("mem", "replace"),
    ("mem", "take"),
    ("iter", "repeat_n"),
    ("iter", "repeat_with"),
    ("iter", "successors"),
    ("nalgebra", "distance"),
    ("nalgebra", "distance_squared"),
    ("nalgebra", "center"),
    ("nalgebra", "clamp"),
];

impl File {
    pub fn items(&self) -> Vec<syn::Item> {
        let text = self
            .words
            .iter()
            .fold(self.text.to_owned(), |text, (word, meant)| text.replace(word, meant));
        syn::parse_file(&text).expect("the prelude is Rust").items
    }
}

/// The key of the struct with this name.
pub fn key_of(name: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(name.as_bytes());
    hasher.finish()
}

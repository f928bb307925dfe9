//! Parts of other libraries, written as ordinary Rust that is inlined like a marked item.
//!
//! A file is text to the macro, and is parsed only for an equation that needs it. It may use the
//! structs of any other file without an import. Its structs have no type parameters: `Complex`
//! stands for `Complex<f64>`. The `impl` blocks for `Iterator`, `Option` and `[T]` serve any
//! items, and a type of one letter is left to inference.

pub struct File {
    /// The structs that it defines, and that users name.
    pub structs: &'static [&'static str],
    /// What else it has `impl` blocks for: structs, `f64`, `SMatrix`, `[T]`, `Iterator`, `Option`.
    pub extends: &'static [&'static str],
    pub text: &'static str,
}

pub const FILES: &[File] = &[
    File {
        structs: &[],
        extends: &["Iterator", "Option", "[T]"],
        text: include_str!("collections.rs"),
    },
    File { structs: &["Complex"], extends: &[], text: include_str!("complex.rs") },
    File { structs: &["Quaternion"], extends: &[], text: include_str!("quaternion.rs") },
    File { structs: &["UnitQuaternion"], extends: &[], text: include_str!("unit_quaternion.rs") },
    File {
        structs: &["Rotation2", "Rotation3", "UnitVector3"],
        extends: &["SMatrix"],
        text: include_str!("rotation.rs"),
    },
    File { structs: &[], extends: &["SMatrix"], text: include_str!("matrix.rs") },
    File { structs: &[], extends: &["SMatrix"], text: include_str!("factors.rs") },
];

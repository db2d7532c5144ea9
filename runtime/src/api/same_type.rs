//! Produces the compile error for a label whose payload is written in two places with types that
//! turn out to differ, and likewise for two paths that were taken to lead to one part.
//!
//! The macros cannot compare types, so they call one of these functions with the two, and rustc
//! does it. The wording is here, and not in the generated code, because a crate with
//! `#![no_implicit_prelude]` cannot use the `diagnostic` attributes.

use std::marker::PhantomData;

/// With only one impl of a trait, rustc would infer `Expected` from it and blame the wrong type. So
/// each trait below has a second impl, for this type, which never applies.
pub struct Unrelated<T>(T);

/// Compiles only if `Found` is `Expected`, the type that the label has elsewhere in the protocol.
pub fn same_as_elsewhere<Expected, Found: SameAsElsewhere<Expected>>(_: PhantomData<Expected>) {}

#[diagnostic::on_unimplemented(
    message = "[P0111] this label carries `{Self}` here, but `{Expected}` elsewhere in the protocol",
    label = "expected `{Expected}`",
    note = "between one sender and one receiver a label has one payload type: \
            write the same type in both places, or use two labels"
)]
pub trait SameAsElsewhere<Expected> {}

#[diagnostic::do_not_recommend]
impl<T> SameAsElsewhere<T> for T {}

#[diagnostic::do_not_recommend]
impl<T> SameAsElsewhere<Unrelated<T>> for T {}

/// Compiles only if `Found` is `Expected`, the type that the label has in the global type.
pub fn same_as_in_global<Expected, Found: SameAsInGlobal<Expected>>(_: PhantomData<Expected>) {}

#[diagnostic::on_unimplemented(
    message = "[P0111] this label carries `{Self}` here, but `{Expected}` in the global type",
    label = "expected `{Expected}`",
    note = "between one sender and one receiver a label has one payload type: \
            write the same type in both places, or use two labels"
)]
pub trait SameAsInGlobal<Expected> {}

#[diagnostic::do_not_recommend]
impl<T> SameAsInGlobal<T> for T {}

#[diagnostic::do_not_recommend]
impl<T> SameAsInGlobal<Unrelated<T>> for T {}

/// Compiles only if `Found` is `Expected`, the part whose text was read for both.
pub fn same_part<Expected, Found: SamePart<Expected>>(_: PhantomData<Expected>) {}

#[diagnostic::on_unimplemented(
    message = "[P0122] this path is spelt like that of an earlier `use`, but leads into another crate",
    label = "a macro cannot tell the two parts apart",
    note = "import one of them under another name, and `use` that name"
)]
pub trait SamePart<Expected> {}

#[diagnostic::do_not_recommend]
impl<T> SamePart<T> for T {}

#[diagnostic::do_not_recommend]
impl<T> SamePart<Unrelated<T>> for T {}

//! What a protocol with type or const parameters needs at run time.

use std::any::TypeId;
use std::sync::OnceLock;

use crate::basic::payloads::WithinBounds;
use crate::basic::plan::BasicProtocol;
use crate::common::packed::PackedTables;

/// A generic protocol. Each such module has one in a `static`.
///
/// A plan holds the sizes and destructors of the payloads, so it differs with the arguments, and
/// Rust has no generic statics. This keeps a list with an entry for each choice of arguments that
/// the program has used. The list only grows, so reading it takes no lock.
pub struct GenericProtocol {
    tables: PackedTables,
    first: OnceLock<Box<Instance>>,
}

struct Instance {
    arguments: TypeId,
    protocol: BasicProtocol,
    next: OnceLock<Box<Instance>>,
}

impl GenericProtocol {
    /// Makes a generic protocol from its tables, which do not depend on the generic arguments.
    pub const fn new(tables: PackedTables) -> Self {
        Self { tables, first: OnceLock::new() }
    }

    /// The protocol instantiated with `Arguments`. It is created on first use.
    pub fn get<Arguments: WithinBounds>(&'static self) -> &'static BasicProtocol {
        let arguments = TypeId::of::<Arguments>();
        let mut place = &self.first;
        loop {
            let instance = place.get_or_init(|| {
                let protocol = BasicProtocol::new(self.tables, Arguments::PAYLOADS);
                Box::new(Instance { arguments, protocol, next: OnceLock::new() })
            });
            if instance.arguments == arguments {
                return &instance.protocol;
            }
            place = &instance.next;
        }
    }
}

/// Extends a protocol's fingerprint to its arguments: the name of each type, and the value of each
/// constant. The manual's `wire-format.md` defines the result.
#[cfg(feature = "net")]
pub fn fingerprint_with_arguments(fingerprint: u64, arguments: &[&dyn std::fmt::Display]) -> u64 {
    let line = |argument: &&dyn std::fmt::Display| {
        format!("argument {}\n", without_paths(&argument.to_string()))
    };
    let fnv_1a = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    arguments.iter().map(line).flat_map(String::into_bytes).fold(fingerprint, fnv_1a)
}

/// Turns `alloc::vec::Vec<shop::Order>` into `Vec<Order>`, and drops white space and `'_`.
///
/// Two programs may well keep the same type in different modules, and two versions of rustc may
/// differ in where a standard type lives and in whether they print its lifetimes.
#[cfg(feature = "net")]
fn without_paths(type_name: &str) -> String {
    let type_name = type_name.replace("{{closure}}::", "");
    let type_name = type_name.replace("<'_>", "").replace("'_,", "");
    let is_in_path =
        |character: char| character.is_alphanumeric() || matches!(character, '_' | ':');
    let pieces = type_name.split_inclusive(|character| !is_in_path(character));
    let last_segments = pieces.filter_map(|piece| piece.rsplit("::").next());
    last_segments.flat_map(str::split_whitespace).collect()
}

#[cfg(all(test, feature = "net"))]
mod tests {
    use std::any::type_name;
    use std::borrow::Cow;
    use std::collections::BTreeMap;

    use super::without_paths;

    #[test]
    fn type_names_lose_their_paths() {
        struct Order;
        let name = type_name::<BTreeMap<String, (Order, [u8; 4], Cow<'static, str>)>>();
        assert_eq!(without_paths(name), "BTreeMap<String,(Order,[u8;4],Cow<str>)>");
    }
}

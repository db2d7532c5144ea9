//! The impls that every generated state has.

/// Implements `Output` and `Debug` for each `Name "role::Name"`, where `finish` follows the end's.
///
/// A protocol may have thousands of states, and rustc expands this several times faster than an
/// unoptimised procedural macro writes the same tokens.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_states {
    ($($state:ident $text:literal $($finish:ident)?,)*) => {
        const _: () = {
            use ::core::fmt::{Debug, Formatter, Result};
            use $crate::{__private::Endpoint, Output};
            $(
                impl Output for self::$state {
                    #[inline]
                    fn open(__endpoint: Endpoint) -> Self {
                        Self { __endpoint: __endpoint$(.$finish())? }
                    }
                }
                impl Debug for self::$state {
                    fn fmt(&self, __formatter: &mut Formatter<'_>) -> Result {
                        __formatter.write_str($text)
                    }
                }
            )*
        };
    };
}

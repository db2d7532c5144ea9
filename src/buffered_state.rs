//! The impls that every state of a buffered protocol has.

/// Implements `Output` and `Debug` for the states of one role. The input has the same form as for
/// `__impl_states!`. The end state's `finish` marker is ignored, as a buffered endpoint knows when
/// it has reached its end.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_buffered_states {
    ($(
        $state:ident $([$($parameters:tt)*] [$($arguments:tt)*])? $text:literal $(finish)?,
    )*) => {
        const _: () = {
            // Renamed, since a protocol may have a parameter called `Output` or `Result`.
            use ::core::fmt::{self as __fmt, Debug as __Debug};
            use $crate::__private::{Sealed as __Sealed, buffered::Endpoint as __Endpoint};
            use $crate::Output as __Output;
            $(
                impl $($($parameters)*)? __Output for self::$state $($($arguments)*)? {
                    const IS_BUFFERED: ::core::primitive::bool = true;
                    #[inline]
                    fn open_buffered(__endpoint: __Endpoint) -> Self {
                        Self { __endpoint: __Sealed::new(__endpoint) }
                    }
                }
                impl $($($parameters)*)? __Debug for self::$state $($($arguments)*)? {
                    fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                        __formatter.write_str($text)
                    }
                }
            )*
        };
    };
}

//! The impls that every state of a buffered protocol has.

/// Implements `Output` and `Debug` for the states of one role. The input and the imports are as for
/// `__impl_states!`. The end state's `finish` marker is ignored, as a buffered endpoint knows when
/// it has reached its end.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_buffered_states {
    ($(
        $state:ident $([$($parameters:tt)*] [$($arguments:tt)*])? $text:literal $(finish)?,
    )*) => {
        // Renamed, since a state or a parameter may be called `Output` or `Result`.
        use ::core::fmt as __fmt;
        use $crate::__private::{buffered::Endpoint as __Endpoint, write_name as __write_name};
        use $crate::Output as __Output;
        $(
            impl $($($parameters)*)? __Output for self::$state $($($arguments)*)? {
                const IS_BUFFERED: ::core::primitive::bool = true;
                #[inline]
                fn open_buffered(__endpoint: __Endpoint) -> Self {
                    Self { __endpoint: $crate::__private::Sealed::new(__endpoint) }
                }
            }
            impl $($($parameters)*)? __fmt::Debug for self::$state $($($arguments)*)? {
                fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                    __write_name(__formatter, $text)
                }
            }
        )*
    };
}

//! What every generated state is made of.

use std::fmt;
use std::marker::PhantomData;

use crate::basic::endpoint::BasicEndpoint;

/// The only field of a state: an endpoint that the user's code cannot take out.
///
/// The field is visible in the module that calls the macro, because the state's methods are defined
/// there. But it opens only for a `Key`, which only generated code has. And `Brand` differs
/// from state to state, so the field cannot be moved into another state unopened.
pub struct Sealed<Brand: ?Sized, Key, Inner = BasicEndpoint>(Inner, Mention<Brand, Key>);

/// Mentions two types without holding either, so it is `Send` and `Sync` whatever they are.
type Mention<Brand, Key> = PhantomData<fn(*mut Brand, Key)>;

/// Names the type that entitles generated code outside a protocol's module to the `Key` that opens
/// its states.
pub trait IssuedTo {
    /// A type that only the code generated next to the protocol's module can construct.
    type Bearer;
}

impl<Brand: ?Sized, Key, Inner> Sealed<Brand, Key, Inner> {
    /// Seals an endpoint.
    #[inline]
    pub fn new(endpoint: Inner) -> Self {
        Self(endpoint, PhantomData)
    }

    /// Takes the endpoint out.
    #[inline]
    pub fn open(self, _: Key) -> Inner {
        self.0
    }

    /// Borrows the endpoint.
    #[inline]
    pub fn open_ref(&self, _: Key) -> &Inner {
        &self.0
    }

    /// Borrows the endpoint, to change it.
    #[inline]
    pub fn open_mut(&mut self, _: Key) -> &mut Inner {
        &mut self.0
    }
}

/// [`Sealed::new`] for the default endpoint. rustc checks a call of this faster, as it has one
/// parameter less and needs no search through impls.
#[inline]
pub fn seal<Brand: ?Sized, Key>(endpoint: BasicEndpoint) -> Sealed<Brand, Key> {
    Sealed(endpoint, PhantomData)
}

/// The `Debug` of a state or an enum. rustc checks a call of this faster than one of `write_str`,
/// which it must look up as a method, and whose text may have any lifetime.
#[inline]
pub fn write_name(formatter: &mut fmt::Formatter<'_>, name: &'static str) -> fmt::Result {
    formatter.write_str(name)
}

/// The `Debug` of a protocol's `Endpoints`. `roles` are the names of its fields, separated by
/// spaces, and `starts` their values.
pub fn write_endpoints(
    formatter: &mut fmt::Formatter<'_>,
    roles: &str,
    starts: &[&dyn fmt::Debug],
) -> fmt::Result {
    let mut fields = formatter.debug_struct("Endpoints");
    for (role, start) in roles.split(' ').zip(starts) {
        fields.field(role, start);
    }
    fields.finish()
}

/// Implements `Output` and `Debug` for the states of one role.
///
/// Each state is given as `Name "role::Name",`. In a generic protocol, `[<T, const N: u8>] [<T, N>]`
/// follows the name. For the end state, the word `finish` follows the text.
///
/// It also imports `__fmt` and `__write_name`, which the `Debug` impls of the role's enums use.
///
/// A protocol may have thousands of states, and rustc expands this faster than an
/// unoptimised procedural macro writes the same tokens.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_states {
    ($(
        $state:ident $([$($parameters:tt)*] [$($arguments:tt)*])? $text:literal $($finish:ident)?,
    )*) => {
        // Renamed, since a state or a parameter may be called `Output` or `Result`.
        use ::core::fmt as __fmt;
        use $crate::__private::{Endpoint as __Endpoint, seal as __seal, write_name as __write_name};
        use $crate::Output as __Output;
        $(
            impl $($($parameters)*)? __Output for self::$state $($($arguments)*)? {
                #[inline]
                fn open(__endpoint: __Endpoint) -> Self {
                    Self { __endpoint: __seal(__endpoint$(.$finish())?) }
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

//! Names come from derives on private twins, so that they are interned and cost no flash.

pub use defmt as api;

#[doc(hidden)]
#[macro_export]
macro_rules! __defmt {
    (quantity $name:ident, $unit:literal) => {
        const _: () = {
            use $crate::__interop::defmt::api as defmt;

            impl defmt::Format for $name {
                fn format(&self, f: defmt::Formatter<'_>) {
                    let unit = if $unit.is_empty() { "" } else { concat!(" ", $unit) };
                    defmt::write!(f, "{}{=str}", self.to_decimal(), unit);
                }
            }
        };
    };
    (coded $name:ident { $($variant:ident)* }) => {
        const _: () = {
            use $crate::__interop::defmt::api as defmt;

            #[derive(defmt::Format)]
            enum Twin { $($variant,)* Unknown(u16) }

            impl defmt::Format for $name {
                fn format(&self, f: defmt::Formatter<'_>) {
                    let twin = match *self {
                        $(Self::$variant => Twin::$variant,)*
                        Self::Unknown(code) => Twin::Unknown(code),
                    };
                    defmt::write!(f, "{}", twin);
                }
            }
        };
    };
    (flags $name:ident { $($flag:ident)* }) => {
        const _: () = {
            use $crate::__interop::defmt::api as defmt;

            #[derive(defmt::Format)]
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Twin { $($flag,)* }

            impl defmt::Format for $name {
                fn format(&self, f: defmt::Formatter<'_>) {
                    defmt::write!(f, "{:#x}", self.bits());
                    for (flag, twin) in [$((Self::$flag, Twin::$flag),)*] {
                        if self.contains(flag) {
                            defmt::write!(f, " {}", twin);
                        }
                    }
                }
            }
        };
    };
    (struct $name:ident { $($field:ident $parameter:ident: $type:ty [$($count:literal)?],)* }) => {
        const _: () = {
            use $crate::__interop::defmt::api as defmt;

            #[allow(non_camel_case_types)]
            mod twin {
                use $crate::__interop::defmt::api as defmt;

                #[derive(defmt::Format)]
                pub(super) struct $name<$($parameter),*> { $(pub(super) $field: $parameter,)* }
            }

            impl defmt::Format for $name where $(for<'any> $type: defmt::Format,)* {
                fn format(&self, f: defmt::Formatter<'_>) {
                    defmt::write!(f, "{}", twin::$name { $($field: &self.$field,)* });
                }
            }
        };
    };
}

//! The methods that the master API of every unit has.

/// Declares a unit's async struct, which holds a private `device`, and its blocking twin.
///
/// List the unit's own flows behind them, as for `blocking_api!`.
macro_rules! unit_api {
    (
        $(#[$async_doc:meta])*
        pub struct $async:ident($map:ty);
        $(#[$doc:meta])*
        pub struct $blocking:ident;
        $($flows:tt)*
    ) => {
        $(#[$async_doc])*
        ///
        /// # Cancel safety
        /// Any future may be dropped; what it had sent may have been carried out, and is not sent
        /// again. A dropped `take` may lose events. A dropped `set` may leave its session open,
        /// which [`recover`](Self::recover) closes.
        #[derive(Clone, Debug)]
        pub struct $async {
            device: modbus_rtu_core::point::AsyncDevice<$map>,
        }

        const _: () = {
            use modbus_rtu_core::point::{AsyncDevice, Chunk, Harmless, Selection, Spans};
            use modbus_rtu_core::{AsyncBus, Error as BusError, Peer};
            use $crate::sace::{Addressing, AsyncProbe};

            impl $async {
                /// The unit at `peer`, which may be just a `UnitId`, in Standard addressing.
                pub fn new(peer: impl Into<Peer>) -> Self {
                    Self { device: AsyncDevice::new(peer) }
                }

                /// Its unit and timing.
                pub const fn peer(&self) -> Peer {
                    self.device.peer()
                }

                /// The addressing in use.
                pub fn addressing(&self) -> Addressing {
                    Addressing::of(&self.device)
                }

                /// Uses `addressing` from now on. It does not change the unit's.
                pub fn set_addressing(&mut self, addressing: Addressing) {
                    addressing.apply(&mut self.device);
                }

                /// Finds the unit's addressing by harmless reads, and uses it from now on.
                ///
                /// # Errors
                /// As [`AsyncProbe::detect_addressing`].
                pub async fn detect_addressing<B: AsyncBus>(&mut self, bus: &mut B) -> Result<Addressing, BusError<B::Error>> {
                    let addressing = AsyncProbe::new(self.peer()).detect_addressing(bus).await?;
                    self.set_addressing(addressing);
                    Ok(addressing)
                }

                /// Asks the unit what it is, with function 17.
                ///
                /// # Errors
                /// As [`AsyncProbe::identify`].
                pub async fn identify<B: AsyncBus>(&mut self, bus: &mut B) -> Result<$crate::sace::Identity, BusError<B::Error>> {
                    AsyncProbe::new(self.peer()).identify(bus).await
                }

                /// Has the unit send `data` back, with function 8.
                ///
                /// # Errors
                /// As [`AsyncProbe::echo`].
                pub async fn echo<B: AsyncBus>(&mut self, bus: &mut B, data: &[u8]) -> Result<(), BusError<B::Error>> {
                    AsyncProbe::new(self.peer()).echo(bus, data).await
                }

                /// Reads a point, a group, or a tuple or array of those, in the fewest requests.
                ///
                /// # Errors
                /// That of the first request to fail.
                pub async fn read<B: AsyncBus, S: Selection<$map> + Harmless>(&mut self, bus: &mut B, selection: S) -> Result<S::Output, BusError<B::Error>> {
                    self.device.read(bus, selection).await
                }

                /// As [`read`](Self::read), and also for events, **which the unit clears as it sends them**.
                ///
                /// # Errors
                /// `EventsMayBeLost` if any request fails once one for events has been sent.
                pub async fn take<B: AsyncBus, S: Selection<$map>>(&mut self, bus: &mut B, selection: S) -> Result<S::Output, BusError<B::Error>> {
                    self.device.take(bus, selection).await
                }

                /// As [`take`](Self::take), for addresses chosen at run time. `visit` gets each reply.
                ///
                /// # Errors
                /// As [`take`](Self::take).
                pub async fn take_spans<B: AsyncBus, S: Spans<$map> + ?Sized>(&mut self, bus: &mut B, spans: &S, visit: impl FnMut(&Chunk<'_>)) -> Result<(), BusError<B::Error>> {
                    self.device.take_spans(bus, spans, visit).await
                }

                /// Aborts a programming session that was left open, and says whether there was one.
                ///
                /// The settings staged in it are dropped, whoever staged them.
                ///
                /// # Errors
                /// The session may still be open.
                pub async fn recover<B: AsyncBus>(&mut self, bus: &mut B) -> Result<bool, Error<B::Error>> {
                    $crate::sace::flow::recover(&mut self.device, bus).await
                }
            }

            impl $blocking {
                /// The unit at `peer`, which may be just a `UnitId`, in Standard addressing.
                pub fn new(peer: impl Into<Peer>) -> Self {
                    Self($async::new(peer))
                }
            }
        };

        modbus_rtu_core::blocking_api! {
            $(#[$doc])*
            pub struct $blocking($async);
            /// Finds the unit's addressing, and uses it from now on.
            fn detect_addressing() -> Result<$crate::sace::Addressing, modbus_rtu_core::Error<B::Error>>;
            /// Asks the unit what it is.
            fn identify() -> Result<$crate::sace::Identity, modbus_rtu_core::Error<B::Error>>;
            /// Has the unit send `data` back.
            fn echo(data: &[u8]) -> Result<(), modbus_rtu_core::Error<B::Error>>;
            /// Reads a point, a group, or a tuple or array of those.
            fn read[S: modbus_rtu_core::point::Selection<$map> + modbus_rtu_core::point::Harmless](selection: S)
                -> Result<S::Output, modbus_rtu_core::Error<B::Error>>;
            /// Reads events too, which clears them.
            fn take[S: modbus_rtu_core::point::Selection<$map>](selection: S)
                -> Result<S::Output, modbus_rtu_core::Error<B::Error>>;
            /// Reads addresses chosen at run time.
            fn take_spans[S: modbus_rtu_core::point::Spans<$map> + ?Sized](
                spans: &S,
                visit: impl FnMut(&modbus_rtu_core::point::Chunk<'_>),
            ) -> Result<(), modbus_rtu_core::Error<B::Error>>;
            /// Aborts a programming session that was left open.
            fn recover() -> Result<bool, Error<B::Error>>;
            $($flows)*
        }
    };
}

pub(crate) use unit_api;

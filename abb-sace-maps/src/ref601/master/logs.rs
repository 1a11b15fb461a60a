//! The logs of events (§2.5.9) and of faults (§2.5.10).

use heapless::Vec;
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::AsyncRef601;
use crate::ref601::points::{EVENT_LOG, FAULT_LOG};
use crate::ref601::{EventRecord, FaultRecord};

impl AsyncRef601 {
    /// Reads the events, newest first, without the empty slots.
    ///
    /// The log takes several requests. If it gains an event meanwhile, it is read again, so no
    /// event shows twice and none is left out.
    ///
    /// # Errors
    /// Fails if a transaction does, or with `Fault::Unsteady` if the log changed during every
    /// reading.
    pub async fn read_event_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Vec<EventRecord, 100>, BusError<B::Error>> {
        self.device.read_log(bus, EVENT_LOG, |event| !event.is_empty()).await
    }

    /// Reads the faults, as [`read_event_log`](Self::read_event_log) does the events.
    ///
    /// # Errors
    /// Fails in the same ways.
    pub async fn read_fault_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Vec<FaultRecord, 5>, BusError<B::Error>> {
        self.device.read_log(bus, FAULT_LOG, |fault| !fault.is_empty()).await
    }

    /// The same as [`read_fault_log`](Self::read_fault_log), under the other devices' name for it.
    ///
    /// # Errors
    /// Fails in the same ways.
    pub async fn read_trip_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Vec<FaultRecord, 5>, BusError<B::Error>> {
        self.read_fault_log(bus).await
    }

    /// Reads the newest fault, in one request. `None` if the log is empty.
    ///
    /// # Errors
    /// Fails if the transaction does.
    pub async fn read_last_trip<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<FaultRecord>, BusError<B::Error>> {
        let newest = self.read(bus, const { FAULT_LOG.get(0).unwrap() }).await?;
        Ok(Some(newest).filter(|fault| !fault.is_empty()))
    }
}

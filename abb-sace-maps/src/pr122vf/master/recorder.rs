//! Arming the waveform recorder, waiting for it, and downloading its recording (§11.2).

use modbus_breaker::flow::{self, FlowError, Look, Order};
use modbus_rtu_core::quantity::Seconds;
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, ExceptionCode};

use super::AsyncPr122vf;
use crate::pr122vf::points::{
    RATED_CURRENT, RECORDER_ENABLED, RECORDER_RATE, RECORDER_SETTINGS, RECORDER_STOP_DELAY,
    RECORDER_TRIGGER, RECORDING_INFO, UNIT_FLAGS,
};
use crate::pr122vf::{
    Command, Download, Error, FailCode, Progress, RecorderState, Recording, Sample, SampleRate,
    Trigger,
};
use crate::sace::{Cause, Inhibition, Outcome, Step};

const POLL_INTERVAL: Duration = Duration::from_millis(250);

impl AsyncPr122vf {
    /// Switches the recorder on, sets it up and restarts it, **which discards its recording**.
    ///
    /// # Errors
    /// As [`set`](Self::set) and [`command`](Self::command). If the settings were stored and
    /// the restart fails, the recorder may be left stopped.
    ///
    /// # Cancel safety
    /// As [`set`](Self::set).
    pub async fn arm_recorder<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        trigger: Trigger,
        rate: SampleRate,
        stop_delay: Seconds,
    ) -> Result<(), Error<B::Error>> {
        let unfit = |error| Error::new(Step::Check, Cause::Value(error));
        let changes = [
            RECORDER_ENABLED.to(true).map_err(unfit)?,
            RECORDER_TRIGGER.to(trigger).map_err(unfit)?,
            RECORDER_RATE.to(rate).map_err(unfit)?,
            RECORDER_STOP_DELAY.to(stop_delay).map_err(unfit)?,
        ];
        let outcome = self.set(bus, &changes).await?;
        // New settings stop the recorder by §11.2.3 and restart it by §11.2.5. This suits both.
        self.command(bus, Command::RestartRecorder).await.map_err(|error| {
            let verdict = error.verdict().after((outcome == Outcome::Accepted).into());
            error.with_verdict(verdict)
        })
    }

    /// Reads what the unit says of its finished recording.
    ///
    /// # Errors
    /// [`Cause::StillRecording`], [`Cause::NoRecording`], [`Inhibition::Disabled`] for a recorder
    /// that is off, or the error of a transaction.
    pub async fn read_recording<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Recording, Error<B::Error>> {
        self.wait_for_recording(bus, Duration::ZERO).await
    }

    /// Waits until the recorder has been triggered and has stopped. It looks four times a second.
    ///
    /// # Errors
    /// As [`read_recording`](Self::read_recording), with [`Cause::StillRecording`] after `timeout`.
    pub async fn wait_for_recording<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        timeout: Duration,
    ) -> Result<Recording, Error<B::Error>> {
        let deadline = bus.now() + timeout;
        let failed = |cause| Error::new(Step::Recorder, cause);
        let state = loop {
            let flags = self.read(bus, UNIT_FLAGS).await.map_err(Step::Recorder.failed())?;
            let left = deadline - bus.now();
            match RecorderState::from(flags) {
                state @ (RecorderState::Off | RecorderState::Stopped) => break state,
                _ if left == Duration::ZERO => return Err(failed(Cause::StillRecording)),
                _ => bus.wait(left.min(POLL_INTERVAL)).await,
            }
        };
        let description = (RECORDING_INFO, RECORDER_SETTINGS, RATED_CURRENT);
        let (info, settings, rated_current) =
            self.read(bus, description).await.map_err(Step::Recorder.failed())?;
        match Recording::new(&info, &settings, rated_current) {
            Some(recording) if state == RecorderState::Stopped => Ok(recording),
            _ if settings.recorder_enabled => Err(failed(Cause::NoRecording)),
            _ => Err(failed(Cause::Inhibited(Inhibition::Disabled))),
        }
    }

    /// Fetches the samples that `download` still lacks, and hands each to `visit`, oldest first.
    ///
    /// It holds one sample at a time. Before and after, it makes sure that the unit still has the
    /// same recording; the samples are good only once it has returned `Ok`.
    ///
    /// # Errors
    /// If a transaction fails, call it again with the same `download`, and it goes on with the next
    /// sample. [`Cause::Changed`] if the recorder was restarted: drop the samples.
    ///
    /// # Cancel safety
    /// A dropped download resumes as after an error.
    pub async fn download<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        download: &mut Download,
        mut visit: impl FnMut(Sample, Progress),
    ) -> Result<(), Error<B::Error>> {
        while !download.is_finished() {
            self.ensure_same(bus, download.recording()).await?;
            download.finished = download.next_read().is_none();
            while download.next_read().is_some() {
                let mut fetching = Fetching { unit: self, download, visit: &mut visit };
                flow::deliver(bus, &mut fetching).await.map_err(Step::Download.halted())?;
            }
        }
        Ok(())
    }

    async fn ensure_same<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        recording: &Recording,
    ) -> Result<(), Error<B::Error>> {
        let cause = match self.read_recording(bus).await {
            Ok(shown) if shown == *recording => return Ok(()),
            Err(Error { cause: cause @ Cause::Bus(_), .. }) => cause,
            _ => Cause::Changed,
        };
        Err(Error::new(Step::Download, cause))
    }
}

/// The next read of a download.
struct Fetching<'a, F> {
    unit: &'a mut AsyncPr122vf,
    download: &'a mut Download,
    visit: &'a mut F,
}

impl<B: AsyncBus, F: FnMut(Sample, Progress)> Order<B> for Fetching<'_, F> {
    type Reason = Cause<B::Error, FailCode>;

    fn patience(&self) -> Duration {
        self.unit.peer().patience()
    }

    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        if let Some(read) = self.download.next_read() {
            self.download.absorb(read.send(bus, self.unit.peer()).await?, self.visit);
        }
        Ok(())
    }

    /// A recorder that was restarted is busy, or has fewer samples.
    async fn explain(
        &mut self,
        bus: &mut B,
        _: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let same = self.unit.ensure_same(bus, self.download.recording()).await;
        Ok(Look::because(same.err().map(|error| error.cause)))
    }
}

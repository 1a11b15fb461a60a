//! A line error costs one frame, and a dead port is an error.

use embedded_io::ErrorKind;
use modbus_rtu_core::driver::{
    AsyncMasterDriver, AsyncSlaveDriver, HalfError, Halves, MasterDriver, SlaveDriver, Uart,
    UartError,
};
use modbus_rtu_core::master::{Fault, Master};
use modbus_rtu_core::slave::Slave;
use modbus_rtu_core::{AsyncBus, Bus, Duration, Error, Peer};

use crate::board::{Board, damaged, intact};
use crate::receivers::{Esp, Receiver, on_every_hal};
use crate::{FRAMING, LINE, UNIT, at, frame, read, unit, write};

/// Damages each byte of a long write in turn, and expects `serve` to answer the next request only.
fn damage_each_byte<R: Receiver>(serve: impl Fn(&Board<R>, &mut crate::Registers)) {
    let ((request, _), (next, reply)) = (write(30), read(7));
    for index in 0..request.len() {
        // The next request comes after the shortest legal gap, or after a master's timeout.
        for gap in [Duration::from_micros(2100), Duration::from_millis(100)] {
            let (board, mut registers) = (Board::<R>::default(), unit());
            board.receive(at(5), &damaged(&request, index));
            board.receive(at(5) + LINE.wire_time(request.len()) + gap, &intact(&next));
            serve(&board, &mut registers);
            assert_eq!(
                board.0.borrow().sent,
                std::slice::from_ref(&reply),
                "byte {index}, {gap:?}"
            );
            assert_eq!(registers.holding, unit().holding);
        }
    }
}

fn a_sleeping_slave_loses_one_frame<R: Receiver>() {
    damage_each_byte::<R>(|board, unit| {
        let mut driver = AsyncSlaveDriver::new(board.sleeping(), Slave::new(FRAMING));
        assert_eq!(board.run(at(250), driver.serve(unit)), None);
    });
}
on_every_hal!(a_sleeping_slave_loses_one_frame);

/// The other one has to be read before it receives again, which polling does not do.
fn a_polling_slave_loses_one_frame<R: Receiver>() {
    damage_each_byte::<R>(|board, unit| {
        let uart = Uart::new(board.clone(), board.clone(), LINE);
        let mut driver = AsyncSlaveDriver::new(uart, Slave::new(FRAMING));
        assert_eq!(board.run(at(250), driver.serve(unit)), None);
    });
    damage_each_byte::<R>(|board, unit| {
        let uart = Uart::new(Halves::new(board.clone(), board.clone()), board.clone(), LINE);
        let mut driver = SlaveDriver::new(uart, Slave::new(FRAMING));
        driver.serve_until(unit, at(250)).unwrap();
    });
}
on_every_hal!(a_polling_slave_loses_one_frame: stm32_buffered Stm32Buffered, esp Esp, nrf Nrf);

fn a_glitch_on_an_idle_line_costs_nothing<R: Receiver>() {
    let (board, (request, reply)) = (Board::<R>::default(), read(7));
    for round in 0..3 {
        board.receive(at(100 * round + 5), &[None]);
        board.receive(at(100 * round + 50), &intact(&request));
    }
    let mut driver = AsyncSlaveDriver::new(board.sleeping(), Slave::new(FRAMING));
    assert_eq!(board.run(at(300), driver.serve(&mut unit())), None);
    assert_eq!(board.0.borrow().sent, vec![reply; 3]);
}
on_every_hal!(a_glitch_on_an_idle_line_costs_nothing);

fn a_sender_with_the_wrong_parity_does_not_end_the_slave<R: Receiver>() {
    let (board, (request, reply)) = (Board::<R>::default(), read(7));
    board.receive(at(5), &[None; 2000]);
    board.receive(at(1300), &intact(&request));
    let mut driver = AsyncSlaveDriver::new(board.sleeping(), Slave::new(FRAMING));
    assert_eq!(board.run(at(1400), driver.serve(&mut unit())), None);
    assert_eq!(board.0.borrow().sent, [reply]);
}
on_every_hal!(a_sender_with_the_wrong_parity_does_not_end_the_slave);

fn a_master_loses_one_reply<R: Receiver>() {
    let reply = |byte| frame(&[&[3, 60][..], &[byte; 60]].concat());
    let peer = Peer::new(UNIT).with_timeout(Duration::from_millis(50)).with_retries(1);
    for index in 0..reply(0).len() {
        let board = Board::<R>::default();
        board.0.borrow_mut().replies = [damaged(&reply(1), index), intact(&reply(2))].into();
        let mut bus = AsyncMasterDriver::new(board.sleeping(), Master::new(FRAMING));
        let mut words = [0; 30];
        let result = board.run(at(2000), bus.read_holding_registers(peer, 0, &mut words));
        assert_eq!((result, words), (Some(Ok(())), [0x0202; 30]), "byte {index}");
    }
}
on_every_hal!(a_master_loses_one_reply);

#[test]
fn a_dead_port_is_an_error_after_a_bounded_number_of_reads() {
    for (kind, reads) in
        [(ErrorKind::Other, 257), (ErrorKind::InvalidData, 257), (ErrorKind::BrokenPipe, 1)]
    {
        let dead = || {
            let board = Board::<Esp>::default();
            board.0.borrow_mut().dead = Some(kind);
            board
        };

        let board = dead();
        let mut driver = AsyncSlaveDriver::new(board.sleeping(), Slave::new(FRAMING));
        let ended = board.run(at(10), driver.serve(&mut unit()));
        assert_eq!(ended, Some(Err(UartError::Io(HalfError::Receiver(kind)))));
        assert_eq!(board.0.borrow().reads, reads);

        let board = dead();
        let uart = Uart::new(board.clone(), board.clone(), LINE);
        let mut bus = MasterDriver::new(uart, Master::new(FRAMING));
        let error = Error::NotSent(Fault::Transport(UartError::Io(kind)));
        assert_eq!(bus.write_register(UNIT.into(), 0, 1), Err(error));
        assert_eq!(board.0.borrow().reads, reads);

        // The port comes back, and so does its allowance of line errors.
        board.0.borrow_mut().dead = None;
        let echo = intact(&frame(&[6, 0, 0, 0, 1]));
        board.0.borrow_mut().replies = [[&[None], &echo[..]].concat()].into();
        assert_eq!(bus.write_register(UNIT.into(), 0, 1), Ok(()));
    }
}

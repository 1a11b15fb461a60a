//! Quantities and calendar time, to and from text.

use modbus_rtu_core::point::Value;
use modbus_rtu_core::quantity::*;

#[test]
fn values_are_read_as_people_type_them() {
    for text in ["0.8In", "0,8 In", " 0.80 x in ", ".8", "+0.8×In", "80%", "0,800"] {
        assert_eq!(text.parse(), Ok(TimesIn::from_thousandths(800)), "{text}");
    }
    for text in ["100ms", "0.1 s", "100 MS", "0,1"] {
        assert_eq!(text.parse(), Ok(Seconds::from_millis(100)), "{text}");
    }
    assert_eq!("1.5 min".parse(), Ok(Seconds::from_secs(90)));
    assert_eq!("-1.25 KA".parse(), Ok(Current::from_amperes(-1250)));
    assert_eq!(<u16 as Value>::parse("0x1F"), Ok(31));
    assert_eq!(<bool as Value>::parse("ON"), Ok(true));
}

#[test]
fn nothing_is_rounded_or_guessed() {
    assert_eq!("0.0005 s".parse::<Seconds>(), Err(ValueError::Inexact));
    assert_eq!("1,250 A".parse::<Current>(), Err(ValueError::AmbiguousComma));
    assert_eq!("99999999999999999999".parse::<Current>(), Err(ValueError::Overflow));
    for text in ["", "V", "5 A", "1 MV", "1.2.3", "1e3", "--1", "1 000", "NaN", "５"] {
        assert_eq!(
            text.parse::<Voltage>(),
            Err(ValueError::Syntax { expected: "a number in V" }),
            "{text}"
        );
    }
}

#[test]
fn values_display_exactly() {
    assert_eq!(format!("[{:>9}]", Voltage::from_millivolts(258_200)), "[  258.2 V]");
    assert_eq!(format!("{:.1}", Voltage::from_millivolts(258_250)), "258.25 V");
    assert_eq!(Ratio::from_ten_thousandths(-5).to_string(), "-0.0005");
    assert_eq!(Current::from_milliamperes(i64::MIN).to_string(), "-9223372036854775.808 A");
    assert_eq!(Voltage::from_millivolts(258_200).to_f64(), 258.2);
}

#[test]
fn calendar_time_counts_leap_days() {
    let after = |seconds: i64| {
        DateTime::YEAR_2000.checked_add_millis(seconds * 1000).map(|time| time.to_string())
    };
    assert_eq!(after(649_157_142).unwrap(), "2020-07-27 09:25:42");
    assert_eq!(after(u32::MAX.into()).unwrap(), "2136-02-07 06:28:15");
    assert_eq!(after(i64::MAX / 1000), None);

    let time: DateTime = "2024-02-29T23:59:59.5".parse().unwrap();
    assert_eq!(time.to_string(), "2024-02-29 23:59:59.500");
    assert_eq!("2024-03-01".parse::<DateTime>().unwrap().millis_since(time), 500);
    for text in
        ["2023-02-29", "01-02-03", "2024-01-01 24:00", "2024-01-01 00:00:00.1234", "2024-257-01"]
    {
        assert!(text.parse::<DateTime>().is_err(), "{text}");
    }
}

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

#[test]
fn a_precision_rounds_the_text() {
    let volts = Voltage::from_millivolts;
    assert_eq!(format!("{:.1} {:.1}", volts(258_250), volts(-258_249)), "258.3 V -258.2 V");
    assert_eq!(
        format!("{:.0} {:.1} {:.1}", volts(999_500), volts(9_960), volts(-49)),
        "1000 V 10.0 V 0.0 V"
    );
    assert_eq!(
        format!("[{:*^12.4}] [{:>8.1}]", volts(1_050), volts(2_000)),
        "[**1.0500 V**] [   2.0 V]"
    );
    assert_eq!(format!("{:8.2}", Decimal::new(-1_005, 3)), "   -1.01");
}

#[test]
fn quantities_add_and_subtract_without_a_panic() {
    let amperes = Current::from_amperes;
    assert_eq!(amperes(3) - amperes(5), -amperes(2));
    assert_eq!([1, 2, 3].map(amperes).into_iter().sum::<Current>(), amperes(6));
    let mut most = Current::from_milliamperes(i64::MAX);
    most += amperes(1);
    assert_eq!(most.milliamperes(), i64::MAX);
}

#[test]
fn mega_is_never_mistaken_for_milli() {
    assert_eq!("5 MW".parse(), Ok(Power::from_watts(5_000_000)));
    assert_eq!("2 MWh".parse(), Ok(Energy::from_watt_hours(2_000_000)));
    assert_eq!("1.5 MVAR".parse(), Ok(ReactivePower::from_vars(1_500_000)));
    assert!("5 mW".parse::<Power>().is_err() && "2 mwh".parse::<Energy>().is_err());
}

#[test]
fn calendar_time_converts_to_other_clocks() {
    use std::time::{Duration, SystemTime};

    // The Unix time 1 000 000 000 is well known.
    let time: DateTime = "2001-09-09 01:46:40.250".parse().unwrap();
    let system = SystemTime::UNIX_EPOCH + Duration::from_millis(1_000_000_000_250);
    assert_eq!(SystemTime::try_from(time), Ok(system));
    assert_eq!(DateTime::try_from(system + Duration::from_micros(999)), Ok(time));
    let earlier = DateTime::try_from(SystemTime::UNIX_EPOCH - Duration::from_micros(1));
    assert_eq!(earlier.unwrap().to_string(), "1969-12-31 23:59:59.999");

    let other = time::PrimitiveDateTime::from(time);
    assert_eq!(other.assume_utc().unix_timestamp(), 1_000_000_000);
    assert_eq!(DateTime::try_from(other + time::Duration::microseconds(7)), Ok(time));
    assert_eq!(DateTime::try_from(time::PrimitiveDateTime::MIN), Err(ValueError::Overflow));
}

#[test]
fn a_unit_is_read_from_text() {
    let parse = |text: &str| text.parse::<modbus_rtu_core::UnitId>().ok().map(|unit| unit.get());
    assert_eq!(["247", " 0", "248", "-1", "x"].map(parse), [Some(247), Some(0), None, None, None]);
}

#[test]
fn decimals_calculate_exactly_or_not_at_all() {
    let number = |text: &str| Decimal::parse(text).unwrap();
    assert_eq!(number("0.1").checked_add(number("0.2")), Some(number("0.3")));
    assert_eq!(number("1").checked_sub(number("1.25")), Some(number("-0.25")));
    assert_eq!(number("-1.5").checked_mul(number("0.02")), Some(number("-0.03")));
    assert_eq!(number("207").checked_div(number("0.1")), Some(number("2070")));
    assert_eq!(number("0.1").checked_div(number("-8")), Some(number("-0.0125")));
    assert_eq!(number("1").checked_div(number("3")), None);
    assert_eq!(number("1").checked_div(number("0")), None);
    assert_eq!(Decimal::new(i128::MAX, 0).checked_add(number("0.1")), None);

    let tiny = |sign| Decimal::new(sign, 200);
    let rising = [Decimal::new(i128::MIN, 0), number("-0.5"), tiny(-1), number("0"), tiny(1)];
    let rising =
        [&rising[..], &[number("0.25"), number("0.3"), Decimal::new(i128::MAX, 0)]].concat();
    for (i, a) in rising.iter().enumerate() {
        rising.iter().enumerate().for_each(|(j, b)| assert_eq!(a.cmp(b), i.cmp(&j), "{a} {b}"));
    }
}

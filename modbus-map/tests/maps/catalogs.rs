//! A table in Rust as a map.

use modbus_map::Map;
use modbus_rtu_core::point::{self, Catalog, GroupInfo, Span, Text};
use modbus_rtu_core::quantity::{Current, DateTime, Temperature};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{coded, flags, points};

struct Relay<const GUARDED: bool>;

impl<const GUARDED: bool> point::Map for Relay<GUARDED> {
    const BLOCKS: &[Span] = &[
        Span::new(Table::Discrete, 0, 8),
        Span::new(Table::Input, 0, 20),
        Span::new(Table::Holding, 0, 9),
    ];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Table::Discrete, 0, 3)];
    const MAX_READ_INPUT: u16 = 16;
}

impl<const GUARDED: bool> Catalog for Relay<GUARDED> {
    const GROUPS: &[GroupInfo] = &[ALL.info()];
    const HOW_TO_WRITE: Option<&str> = if GUARDED { Some("It needs a token.") } else { None };
}

coded! {
    enum Curve { Definite = 0 => "definite", Inverse = 5 => "inverse" }
}

flags! {
    struct Alarms: u16 { const UNDER = 1; const OVER = 4; }
}

points! {
    group ALL: All of Relay<false> as ReadClears, "§1" {
        EVENTS: Alarms as ReadClears = Discrete 0, Bits(3);
        /// The current.
        I1: Option<Current> = Input 0, U32LowFirst, scale 0.1, na 0xFFFF_FFFF;
        HEAT: Temperature = Input 2, I16, scale 0.5, offset -40;
        STARTED: DateTime = Input 3, U32;
        BLOB: [u16; 5] = Input 5, Words(5);
        CURVE: Curve as ReadWrite = Holding 0, U16, bits 8..=11, factory 5;
        ENABLED: bool as ReadWrite = Holding 0, U16, bit 0, true_when 0, factory 0;
        RATIO: f32 as ReadWrite = Holding 1, F32, unit "V/V", range 0.1..=50, factory 0.1;
        TAG: Text<4> as ReadWrite = Holding 3, Words(2), factory "Q1";
        KEY: u16 as WriteOnly = Holding 5, U16, range 2..=10, step 4;
    }
}

#[test]
fn every_fact_of_a_row_is_in_its_map() {
    let blob = |at| {
        format!(
            "blob.{},input,{},u16,,,,,,,,,,r,,,,,all,\"This is one of its registers, which the device's library puts together.\"\n",
            at - 4,
            at
        )
    };
    let expected = "# max_read = 16
        # blocks = discrete 0-7|input 0-19|holding 0-8
        name,table,address,type,count,order,bits,scale,offset,unit,na,choices,flags,access,min,max,step,factory,group,description
        events,discrete,0,u16,3,,,,,,,,0=UNDER|2=OVER,r-clears,,,,,all,
        i1,input,0,u32,,cdab,,0.1,,A,0xFFFFFFFF,,,r,,,,,all,The current.
        heat,input,2,i16,,,,0.5,-40,°C,,,,r,,,,,all,
        started,input,3,u32,,,,,,,,,,r,,,,,all,\"This is the number in its registers, which the device's library spells out.\"\n"
        .to_owned()
        + &(5..10).map(blob).collect::<String>()
        + "curve,holding,0,u16,,,8-11,,,,,0=definite|5=inverse,,rw,,,,inverse,all,
        enabled,holding,0,bool,,,0,,,,,0=on|1=off,,rw,,,,on,all,
        ratio,holding,1,f32,,,,,,V/V,,,,rw,0.1,50,,0.1,all,
        tag,holding,3,text,2,,,,,,,,,rw,,,,Q1,all,
        key,holding,5,u16,,,,,,,,,,w,2,10,4,,all,";
    assert_eq!(
        Map::of::<Relay<false>>().unwrap().to_csv(),
        expected.parse::<Map>().unwrap().to_csv()
    );
}

#[test]
fn a_setting_that_needs_a_flow_is_read_only_and_says_why() {
    let map = Map::of::<Relay<true>>().unwrap();
    assert!(map.points().iter().all(|point| !point.access().is_writable()));
    assert_eq!(map.point("tag").unwrap().description(), "It needs a token.");
    assert_eq!(map.point("i1").unwrap().description(), "The current.");
}

//! Small lists with the habits of real ones.

use modbus_map::{Import, Map, Numbering, Order};
use modbus_rtu_core::wire::Table;

use crate::support::{map, merged, sheet, workbook};

/// Imports `list`, and compares it with the map of `rows`. Returns why the other rows are left out.
#[track_caller]
fn assert_imports(options: &Import, list: impl AsRef<[u8]>, more: &str, rows: &str) -> Vec<String> {
    let imported = options.convert(list.as_ref()).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(imported.map.to_csv(), map(more, rows).to_csv());
    imported.left_out.iter().map(ToString::to_string).collect()
}

fn from_zero(table: Table) -> Import {
    Import::new().numbering(Numbering::FromZero).table(table)
}

#[test]
fn modicon_numbers_and_types_that_give_their_order() {
    let list = "_address\tname\tunit\ttype\tlen\tfactor\toffset\tformula
        30001\tL1-N Volt\tV\tfloatbe\t2\t1\t0\t
        30003\tWärme\t°C\tint32sw\t2\t0,1\t-40\t
        400010\tModel\t\tstring\t4\t1\t0\t
        10001\tDoor\t\t\t\t\t\t
        30009\tOdd\tW\tuint16be\t1\t1\t0\tx * x
        20001\tNowhere\t\tuint16be\t1\t1\t0\t";
    let left_out = assert_imports(
        &Import::new().numbering(Numbering::Modicon),
        list,
        "count,order,scale,offset,unit",
        "l1_n_volt,input,0,f32,,abcd,,,V\nwärme,input,2,i32,,cdab,0.1,-40,°C\nmodel,holding,9,text,4\ndoor,discrete,0,bool",
    );
    assert_eq!(
        left_out,
        [
            "row 6: a map has no formula such as 'x * x'",
            "row 7, column _address: '20001' is no address in this numbering"
        ]
    );
}

#[test]
fn a_row_for_each_word_and_the_scale_in_the_unit() {
    let list = "variable name,data type,register,documented name,values,unit,,Note,
        PV Watts,,1,Ppv H,,0.1W
        ,,2,Ppv L,,0.1W
        ,,3,Istring,-15~15A,0.1A
        ,,4,Eac H,,0.1kWh
        ,,5,Reserved
        ,,6,Rate,,1/min
        ,,7,Rate,,/";
    let left_out = assert_imports(
        &from_zero(Table::Input),
        list,
        "scale,unit,description",
        "pv_watts,input,1,u32,0.1,W\nistring,input,3,i16,0.1,A,-15~15A\nrate_6,input,6,u16,,1/min\nrate_7,input,7,u16",
    );
    assert!(
        left_out[0].starts_with("row 5") && left_out[0].contains("half a number"),
        "{left_out:?}"
    );
    assert_eq!(left_out[1..], ["row 6: it is reserved"]);
    let notes = from_zero(Table::Input).convert(list.as_bytes()).unwrap().notes;
    assert!(
        notes[1].to_string().ends_with("one number: 1") && notes[2].to_string().contains("no type"),
        "{notes:?}"
    );
}

#[test]
fn bits_in_the_address_and_ranges_of_text() {
    let list = "data type;register;documented name;length;writable;unit
        SHORT;0;Current;2byte;R;10mA
        8BIT_FLAGS ;11.b8;Status;;R;
        UINT8;63;Delay;2byte;RW;0.1S
        ASCII;0150-0159;Version;20byte;R;ASCII
        4bit;31;Cell;;R;01.c";
    let left_out = assert_imports(
        &from_zero(Table::Holding),
        list,
        "count,bits,scale,unit,access",
        "current,holding,0,i16,,,10,mA\nstatus,holding,11,u16,,8-15\ndelay,holding,63,u16,,0-7,0.1,S,rw\nversion,holding,150,text,10",
    );
    assert_eq!(left_out, ["row 6, column unit: '01.c' has no clear scale"]);
}

#[test]
fn a_workbook_whose_scale_divides() {
    let rows = sheet(
        "Register list\ndescription,Address,Type,Scalefactor,writable,dbus-unit
        Relay,806,uint16,1,yes,0=Open;1=Closed
        Power,807,int32,-10,no,W
        Serial,809,String[6],1,no,
        Third,815,uint16,3,no,
        Typo,816,unit32,1,no,",
    );
    let book = workbook(&[("Versions", &sheet("Rev 0,First")), ("Fields", &rows)], "");
    let options = from_zero(Table::Holding).order(Order::Cdab).scale_divides();
    let expected = "relay,holding,806,u16,,,,,0=Open|1=Closed,rw,Relay
        power,holding,807,i32,,cdab,-0.1,W,,,Power\nserial,holding,809,text,6,,,,,,Serial";
    let more = "count,order,scale,unit,choices,access,description";
    assert_eq!(
        assert_imports(&options, book, more, expected),
        [
            "row 6, column Scalefactor: '3' gives no exact decimal",
            "row 7, column Type: 'unit32' is no known type"
        ]
    );
    let twice = workbook(&[("Old", &sheet("Address,Name\n1,a")), ("New", &rows)], "");
    assert!(options.convert(&twice).unwrap_err().to_string().contains("--sheet"));
    assert_imports(&options.sheet("new"), twice, more, expected);
}

#[test]
fn no_header() {
    let list = "gps,/Speed,m/s,2805,uint16,100,R\nhub,/Mode,0=a;1=b;2=c;3=d;4=e;5=f;6=g;7=h;8=i;9=j,2902,uint16,1,W";
    let error = from_zero(Table::Holding).convert(list.as_bytes()).unwrap_err();
    assert!(error.to_string().contains("--column address=5"), "{error}");
    let columns = [
        ("group", "1"),
        ("name", "2"),
        ("address", "4"),
        ("type", "5"),
        ("scale", "6"),
        ("access", "7"),
    ];
    let options =
        columns.iter().fold(from_zero(Table::Holding).scale_divides(), |it, (ours, theirs)| {
            it.column(ours, theirs)
        });
    assert_imports(
        &options,
        list,
        "scale,access,group",
        "speed,holding,2805,u16,0.01,r,gps\nmode,holding,2902,u16,,rw,hub",
    );
}

#[test]
fn python_types_and_tables_that_go_by_access() {
    let list = "Volttron Point Name,Modbus Register,Writable,Point Address,Default Value
        CO2,>f,FALSE,1001,\nSetpoint,<h,TRUE,1011,75\nFan,BOOL,FALSE,1104,\nCall,BOOL,TRUE,1105,";
    assert_imports(
        &Import::new().numbering(Numbering::FromOne).table_by_access(),
        list,
        "order,access,factory",
        "co2,input,1000,f32\nsetpoint,holding,1010,i16,badc,rw,75\nfan,discrete,1103,bool\ncall,coils,1104,bool,,rw",
    );
}

#[test]
fn hex_addresses_function_codes_and_scale_factors_by_name() {
    let list = "Address (hex),Function,Name,Type,SF\n0100,03,W,int16,W_SF\n0101h,0x03,W_SF,sunssf,\n010A,4,Hz,uint16,";
    let rows = "w,holding,256,i16,10^w_sf\nw_sf,holding,257,i16\nhz,input,266,u16";
    assert_imports(&Import::new().numbering(Numbering::FromZero), list, "scale", rows);
}

#[test]
fn what_the_list_does_not_say_is_never_guessed() {
    let list = b"Address,Name,Type,Scale\n40001,Energy,uint32,10";
    let asks = |options: Import| {
        let message =
            options.convert(list).map_or_else(|error| error.to_string(), |_| String::new());
        ["--numbering", "--order", "--scale-divides", "--table"]
            .into_iter()
            .filter(|it| message.contains(it))
            .collect::<Vec<_>>()
    };
    assert_eq!(asks(Import::new()), ["--numbering", "--order", "--scale-divides"]);
    assert_eq!(
        asks(Import::new().numbering(Numbering::FromOne).scale_divides()),
        ["--order", "--table"]
    );
    let options = Import::new().numbering(Numbering::Modicon).order(Order::Abcd);
    assert_imports(
        &options.clone().column("scale", "Scale"),
        list,
        "scale",
        "energy,holding,0,u32,10",
    );
    assert_imports(&options.clone().scale_divides(), list, "scale", "energy,holding,0,u32,0.1");
    assert!(
        options
            .column("scale", "Faktor")
            .convert(list)
            .unwrap_err()
            .to_string()
            .contains("no column 'Faktor'")
    );
}

#[test]
fn nothing_is_writable_unless_the_list_says_so() {
    let list = "Address,Name,Access\n0,a,\n1,b,yes\n2,c,R/W\n3,d,W\n4,e,RO\n5,f,see note";
    let rows = "a,holding,0,u16\nb,holding,1,u16\nc,holding,2,u16,rw\nd,holding,3,u16,w\ne,holding,4,u16\nf,holding,5,u16";
    assert_imports(&from_zero(Table::Holding), list, "access", rows);
    let imported = from_zero(Table::Input).convert(list.as_bytes()).unwrap();
    assert!(imported.map.points().iter().all(|point| !point.access().is_writable()));
}

#[test]
fn a_column_that_may_mean_something_else_is_not_taken_and_is_named() {
    let list = "Address,Offset,Name,Type,Size (bytes),Decimals
        100,0,a,uint16,2,1\n101,1,b,string,8,\n105-106,5,c,uint16,4,";
    let options = from_zero(Table::Input);
    let left_out = assert_imports(&options, list, "count", "a,input,100,u16\nb,input,101,text,4");
    assert_eq!(left_out, ["row 4, column Address: '105-106' is not as wide as the type"]);
    assert_eq!(
        options.convert(list.as_bytes()).unwrap().notes[0].to_string(),
        "columns: name=Name, address=Address, type=Type, count=Size (bytes); not used: Offset, Decimals"
    );
}

#[test]
fn a_name_keeps_its_accents_and_none_is_made_up() {
    let list = "Address,Name\n0,Stro\u{308}me\n1,\n2,?";
    let left_out = assert_imports(&from_zero(Table::Input), list, "", "stro\u{308}me,input,0,u16");
    assert_eq!(left_out, ["row 3: it has no name", "row 4: it has no name"]);
}

#[test]
fn a_row_that_could_be_misread_is_left_out() {
    let head = "Address,Name,Table,Type,Registers,Unit,Access\n0,Good,,u16,1,V,R";
    for (rows, words) in [
        ("1,In L,,,,0.1kWh\n2,In H,,,,0.1kWh\n3,Out L,,,,0.1kWh", "half a number"),
        ("1,Alarm high,,,,V,RW\n2,Alarm low,,,,V,RW", "half a number"),
        ("1,Run,Coil (0x),bool,,,RW", "no known table"),
        ("1.0,Run,,bool,,,RW", "11.b8"),
        ("1,Total,,float,4\n5,Sum,,int32,1", "length of the type"),
        (
            "1,A,,u16,,10E-1V\n2,B,,u16,,10⁻¹ V\n3,C,,u16,,4–20 mA\n4,D,,u16,,4 to 20 mA",
            "no clear scale",
        ),
    ] {
        let options = from_zero(Table::Holding).order(Order::Abcd);
        let left_out =
            assert_imports(&options, format!("{head}\n{rows}"), "unit", "good,holding,0,u16,V");
        assert_eq!(left_out.len(), rows.lines().count());
        assert!(left_out.iter().all(|why| why.contains(words)), "{left_out:?}");
    }
}

#[test]
fn a_list_that_could_be_misread_is_refused() {
    for (list, words) in [
        ("# not_restored = baud\nAddress,Name\n0,A\n1,Reserved", "no point is called"),
        ("Address,Name\n0010,A\n000A,B", "in hex"),
        ("Address,Name\n0010,A\n01E2,B", "in hex"),
        ("Address,Name,Scale\n0,A,-1\n1,B,-2", "powers of ten"),
        ("Address,Name,Factor\n0,A,0.1\nAddress,Name,Default,Factor\n1,B,230,0.1", "other columns"),
    ] {
        let error = from_zero(Table::Input).convert(list.as_bytes()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn merged_cells_count_in_each_row_but_a_merged_name_is_one_point() {
    let list = "Address,Name,Type,Factor\n0,A,int32,0.1\n1,,,\n2,B,,";
    let book = merged(list, &["B2:B3", "C2:C4", "D2:D4"]);
    let options = from_zero(Table::Input).order(Order::Abcd);
    let left_out = assert_imports(&options, book, "scale", "a,input,0,i32,0.1\nb,input,2,i32,0.1");
    assert_eq!(left_out, ["row 3: it has no name"]);
}

#[test]
fn properties_above_the_header_are_kept() {
    let titles = "# max_read = 40\n# order = cdab\n# not_restored = baud\n";
    let list = "Address,Name,Type,Access\n0,Baud,uint16,RW\n1,Limit,uint32,RW";
    let options = from_zero(Table::Holding).order(Order::Abcd);
    let imported = options.convert(format!("Format: long\n{titles}{list}").as_bytes()).unwrap();
    let rows = "name,table,address,type,access\nbaud,holding,0,u16,rw\nlimit,holding,1,u32,rw";
    let expected: Map = format!("{titles}{rows}").parse().unwrap();
    assert_eq!(imported.map.to_csv(), expected.to_csv());

    let imported = options.convert(format!("# Format: long\n{list}").as_bytes()).unwrap();
    assert_eq!(imported.map.to_csv(), rows.parse::<Map>().unwrap().to_csv());
    let note = imported.notes.last().unwrap().to_string();
    assert!(note.starts_with("no property is taken over; row 1: format"), "{note}");
}

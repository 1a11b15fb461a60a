//! Files as people save them, and the mistakes that they make in them.

use modbus_map::{AccessKind, Map, Order};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table;
use proptest::prelude::*;

use crate::support::{FORMAT_1, METER, map, merged, sheet, table, workbook};

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    Map::from_bytes(bytes.as_ref()).unwrap_err().to_string()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, words: &str) {
    let message = refusal(bytes);
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_file_of_format_1_opens_whole() {
    let map: Map = FORMAT_1.parse().unwrap();
    assert_eq!(map.points().len(), 20);
    let decode = |table, start, count, words: &[u16]| {
        let values = map.decode(Span::new(table, start, count), words);
        values
            .map(|(point, value)| format!("{}={value}", point.name()))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let words = [
        755, 0x0002, 0x0001, 0xFFFF, 0x4366, 0x8000, 0x5678, 0x1234, 0, 0, 3, 2, 1, 0x4850, 0x2D37,
        0, 0x4B, 0xFC, 0, 9, 2,
    ];
    assert_eq!(
        decode(Table::Input, 0, 21, &words),
        "flow=35.5 energy=6553.8 energy_sf=-1 power=230.5 hours=12345678 starts=100020003 model=HP-7 place=Kü events=stop"
    );
    assert_eq!(decode(Table::Input, 5000, 1, &[1, 0x86A0]), "total=100000");
    assert_eq!(decode(Table::Discrete, 0, 4, &[1, 1, 0, 1]), "running=on inputs=door | flow");
    assert_eq!(
        decode(Table::Holding, 0, 4, &[7, 1, 0x0200, 350]),
        "address=7 baud=19200 mode=cool quiet=on target=35"
    );

    let restored = map.points().iter().filter(|it| it.is_restored()).map(|it| it.name());
    assert_eq!(restored.collect::<Vec<_>>(), ["mode", "quiet", "target"]);
    let (target, key) = (map.point("TARGET").unwrap(), map.point("key").unwrap());
    assert_eq!(target.allowed().unwrap(), "20 to 55 °C in steps of 0.5 °C");
    assert_eq!(
        (key.access(), key.order(), key.group()),
        (AccessKind::WriteOnly, Order::Cdab, "control")
    );
    assert_eq!(map.point("flow").unwrap().description(), "Flow temperature, after the mixer.");
}

#[test]
fn every_way_to_save_it_gives_the_same_map() {
    let clean = METER.replace("; ", ": ");
    let (header, _) = clean[clean.find("name,").unwrap()..].split_once('\n').unwrap();
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let each_line =
        |change: &dyn Fn(&str) -> String| clean.lines().map(change).collect::<Vec<_>>().join("\n");
    let german = clean.replace(',', ";").replace(";0.1;", ";0,1;");
    let files: Vec<(&str, Vec<u8>)> = vec![
        ("semicolons", format!("sep=;\n{german}").into()),
        ("tabs", clean.replace(',', "\t").into()),
        ("quoted commas", clean.replace(",0.1,", ",\"0,1\",").into()),
        ("exponents", clean.replace(",0.1,", ",1E-01,").into()),
        ("header", clean.replace(header, &header.to_uppercase().replace(',', "\u{A0}, ")).into()),
        (
            "titles",
            format!("EM3, a meter; its \"list\"\n,,,\n\n# Author = A. N. Other\n{clean}").into(),
        ),
        ("empty rows", clean.replace('\n', "\n\n,,,,\n \n").into()),
        ("padded", each_line(&|line| format!("{line},,,")).into()),
        ("indented", each_line(&|line| format!(",{line}")).into()),
        ("all quoted", each_line(&|line| format!("\"{}\"", line.replace(',', "\",\""))).into()),
        (
            "header again",
            clean.replace("\nserial,", &format!("\n# Page 2\n{header}\nserial,")).into(),
        ),
        (
            "own column",
            each_line(&|line| {
                if line.starts_with('#') { line.into() } else { format!("checked,{line}") }
            })
            .into(),
        ),
        ("CR LF", format!("\u{FEFF}{}", clean.replace('\n', "\r\n")).into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("UTF-16LE", utf16(&german.replace(';', "\t"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&clean, u16::to_be_bytes)),
        ("xlsx", workbook(&[("Notes", &sheet("name,version")), ("Map", &sheet(&clean))], "")),
    ];
    let expected: Map = clean.parse().unwrap();
    assert_eq!(expected.points().len(), 81);
    for (name, bytes) in files {
        let map = Map::from_bytes(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(map.to_csv(), expected.to_csv(), "{name}");
        assert_eq!(map, expected, "{name}");
    }
}

#[test]
fn a_mistake_names_its_row_and_column() {
    for (more, row, column, words) in [
        ("", ",input,1,u16", "name", "empty"),
        ("", "GOOD,input,1,u16", "name", "row 2 too"),
        ("", "a,inputs2,1,u16", "table", "expected coils"),
        ("", "a,input,65536,u16", "address", "0 to 65535"),
        ("", "a,input,40.001,u16", "address", "thousands"),
        ("", "a,input,65535,u32", "address", "runs past"),
        ("", "a,input,1,int", "type", "u16, i16"),
        ("", "a,coils,1,u16", "type", "holds a bool"),
        ("", "a,input,1,text", "count", "registers"),
        ("count", "a,input,1,u32,1", "count", "takes 2"),
        ("order", "a,input,1,u32,big", "order", "abcd"),
        ("bits", "a,input,1,u16,8-16", "bits", "0 to 15"),
        ("bits", "a,input,1,f32,3", "bits", "no bits"),
        ("scale", "a,input,1,u16,0", "scale", "zero"),
        ("scale", "a,input,1,u16,x/10", "scale", "a number"),
        ("scale", "a,input,1,u16,\"1,000\"", "scale", "thousands"),
        ("scale", "a,input,1,u16,10^nothing", "scale", "no point"),
        ("scale", "a,input,1,u16,10^a", "scale", "plain whole number"),
        ("scale,unit", "a,input,1,u16,2,5,", "unit", "decimal comma"),
        ("scale", "a,input,1,u16,2,5", "6", "needs quotes"),
        ("na", "a,input,1,u16,0x10000", "na", "cannot hold"),
        ("na", "a,input,1,u32,4.29497E+09", "na", "rounded"),
        ("choices", "a,input,1,u16,0=a|0=b", "choices", "two names"),
        ("choices", "a,input,1,u16,off|on", "choices", "0=off"),
        ("choices,scale", "a,input,1,u16,0=off,2", "scale", "without names"),
        ("flags", "a,input,1,u16,16=x", "flags", "cannot hold 16"),
        ("access", "a,input,1,u16,rw", "access", "cannot be written"),
        ("access", "a,holding,1,u16,yes", "access", "r-clears"),
        ("min,max", "a,holding,1,u16,5,4", "max", "below min"),
        ("step", "a,holding,1,u16,0", "step", "above zero"),
        ("factory", "a,holding,1,u16,0.5", "factory", "too fine"),
    ] {
        for end in ["\n", "\r\n", "\r"] {
            let text = table(more, &format!("good,input,0,u16\n\n,,\n{row}")).replace('\n', end);
            let error = text.parse::<Map>().expect_err(row);
            assert_eq!((error.row(), error.column()), (Some(5), Some(column)), "{error}");
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}

#[test]
fn what_would_be_misread_in_silence_is_refused() {
    let row = "a,input,0,u16";
    assert_refused(table("scael", row), "row 1, column scale: the header has 'scael'");
    assert_refused(table("Scale factor", row), "column scale");
    assert_refused(table("Word order", row), "column order");
    assert_refused(table("unit,Unit", row), "twice");
    assert_refused("name,address,type\na,0,u16", "column table: the header lacks");
    assert_refused(table("", "# oder = cdab\na,input,0,u32"), "did you mean order?");
    assert_refused(format!("{}\n# order = cdab", table("", row)), "row 3: order belongs above");
    assert_refused(table("", "# format = 2\na,input,0,u16"), "reads 1, not '2'");
    assert_refused(table("", "# not_restored = b\na,input,0,u16"), "row 1: not_restored: no point");
    assert_refused(table("count", "# max_read = 4\na,input,0,text,5"), "max_read");
    assert_refused(
        table("unit", "a,input,0,u16,\"V\nb,input,1,u16,A\n"),
        "row 2: a quotation mark",
    );
    assert_refused(
        table("access,bits", "a,holding,0,u16,rw,0\nb,holding,0,u16,r-clears,1"),
        "clears",
    );
    assert_refused(
        b"name,table,address,type,unit\na,input,0,i16,\xB0C",
        "line 2 is not in the encoding UTF-8",
    );
    assert_refused(table("", ""), "no points");
    assert_refused("", "empty");
    assert_refused("Register,Parameter\n1,Volts", "mbrtu map import");
}

#[test]
fn three_decimals_are_read_as_the_rest_of_the_file_shows() {
    let file = |scale: &str, max: &str| {
        format!("name;table;address;type;scale;max;access\na;holding;0;u32;{scale};{max};rw")
    };
    let allowed = |text: String| text.parse::<Map>().unwrap().points()[0].allowed().unwrap();
    assert_eq!(allowed(file("0,001", "1,500")), "at most 1.5 in steps of 0.001");
    assert_eq!(allowed(file("0.001", "1.500")), "at most 1.5 in steps of 0.001");
    for (scale, max) in [("0,1", "1.500"), ("0.1", "1,500"), ("1", "1.500"), ("1", "1,500")] {
        assert_refused(file(scale, max), "decimals or for thousands");
    }
    assert_eq!(
        map("scale", "a,input,0,u16,1.024").points()[0].scale(),
        Some("1.024".parse().unwrap())
    );
}

#[test]
fn a_workbook_gives_what_its_cells_show() {
    let book = |more, row| workbook(&[("Map", &sheet(&table(more, row)))], "");
    let scale = |row| {
        Map::from_bytes(&book("scale", row)).unwrap().points()[0].scale().unwrap().to_string()
    };
    assert_eq!(scale("a,input,0,u16,0.30000000000000004"), "0.3");
    assert_eq!(scale("a,input,0,u16,<><f>1/100</f><v>0.01</v>"), "0.01");
    assert_refused(book("scale", "a,input,0,u16,<><f>1/100</f><v></v>"), "#FORMULA");
    assert_refused(
        book("bits", "a,input,0,u16,< s=\"1\"><v>45880</v>"),
        "row 2, column bits: the spreadsheet made a date",
    );
    assert_refused(book("na", "a,input,0,i64,9223372036854775807"), "rounded");
    let rows = sheet(&table("", "a,input,0,u16"));
    assert_refused(workbook(&[("Old", &rows), ("New", &rows)], ""), "'Old' and 'New' both");
    assert_refused(&book("", "a,input,0,u16")[..200], "damaged");
}

#[test]
fn too_much_is_refused_before_it_is_held() {
    assert_refused(vec![b' '; (16 << 20) + 1], "larger than 16 MiB");
    assert_refused(table(&"x,".repeat(20_000), ""), "16384 columns");
    assert_refused(workbook(&[("Map", &" ".repeat(17 << 20))], ""), "16 MiB once unpacked");
    let text = format!("<sst><si><t>{}</t></si></sst>", "x".repeat(1 << 20));
    let shared = sheet(&"< t=\"s\"><v>0</v>\n".repeat(17));
    assert_refused(workbook(&[("Map", &shared)], &text), "16 MiB once unpacked");
    assert_refused(workbook(&[("Map", "")], "<sst uniqueCount=\"99999999999\"></sst>"), "damaged");
    let formula = sheet("<><f t=\"shared\" ref=\"A1:A2\" si=\"4000000000\">1</f>");
    assert_refused(workbook(&[("Map", &formula)], ""), "damaged");
    // A sheet is not laid out as a rectangle up to its farthest cell.
    let far = sheet(&table("", "a,input,0,u16"))
        + "<row r=\"1048576\"><c r=\"XFD1048576\"><v>1</v></c></row>";
    assert_refused(workbook(&[("Map", &far)], ""), "row 1048576, column 16384");
    #[cfg(unix)]
    assert!(Map::load("/dev/zero").unwrap_err().to_string().contains("16 MiB"));
}

proptest! {
    #[test]
    fn a_damaged_file_is_refused_or_exports_as_itself(
        edits in prop::collection::vec((0..FORMAT_1.len(), prop::sample::select(&b",;|=\n\"'#-.019 ex"[..])), 1..4),
    ) {
        let mut bytes = Vec::from(FORMAT_1);
        edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        if let Ok(map) = Map::from_bytes(&bytes) {
            prop_assert_eq!(map.to_csv().parse::<Map>(), Ok(map));
        }
    }
}

#[test]
fn a_number_that_an_export_could_not_hold_is_refused() {
    let file =
        |columns: &str, cells: &str| format!("name,table,address,{columns}\na,holding,0,{cells}");
    // Written out, the first of each pair has 30 digits and the second 31.
    for (columns, before, pairs) in [
        ("type,min", "f32", &[["1e-29", "1e-30"], ["-1e29", "-1e30"]][..]),
        (
            "type,max",
            "f64",
            &[
                ["1.5e-28", "1.5e-29"],
                ["0xC9F2C9CD04674EDEA3FFFFFFF", "0xC9F2C9CD04674EDEA40000000"],
            ],
        ),
        ("type,step", "f32", &[["1e-29", "1e-30"]]),
        ("type,offset", "u16", &[["1e29", "1e30"]]),
        ("type,scale", "u16", &[["1e-29", "1e-30"], ["10^-29", "10^-30"], ["10^29", "10^30"]]),
        ("type,scale,factory", "u16,1e29", &[["9e29", "1e30"]]),
    ] {
        for [most, more] in pairs {
            let map: Map = file(columns, &format!("{before},{most}")).parse().unwrap();
            assert_eq!(map.to_csv().parse(), Ok(map));
            assert_refused(file(columns, &format!("{before},{more}")), " digits");
        }
    }
    // A float's factory value may be any that it can hold.
    for cells in ["f32,1e-30", "f32,1e-44", "f32,3.4e38", "f64,1.2345678901234567e-20", "f64,1e300"]
    {
        let map: Map = file("type,factory", cells).parse().unwrap();
        assert_eq!(map.to_csv().parse(), Ok(map));
    }
}

#[test]
fn a_merged_cell_counts_in_each_of_its_rows() {
    let rows = "a,input,0,u16,0.1\nb,input,1,u16,\nc,input,2,u16,";
    let book = merged(&format!("name,table,address,type,scale\n{rows}"), &["E2:E3"]);
    let expected = map("scale", "a,input,0,u16,0.1\nb,input,1,u16,0.1\nc,input,2,u16");
    assert_eq!(Map::from_bytes(&book).unwrap(), expected);
}

#[test]
fn what_was_meant_otherwise_than_it_reads_is_refused() {
    let plain = table("", "a,input,0,u32");
    let overlapping = table("bits,access", "all,holding,0,u16,,rw\nbaud,holding,0,u16,0-3,rw");
    for (file, words) in [
        (table("", "a,input,00E1,u16"), "0x before hex"),
        (table("Resolution", "a,input,0,u16,0.1"), "call it scale"),
        (table("MaxValue", "a,input,0,u16,5"), "call it max"),
        (table("choices", "a,input,0,u16,0=off;1=on"), "0=off|1=on"),
        (table("scale", "a,input,0,u16,1.000").replace(',', "\t"), "thousands"),
        (format!("Word order: CDAB\n{plain}"), "# order = cdab"),
        (format!("# order,cdab\n{plain}"), "# order = cdab"),
        (format!("# not_restored = baud\n{overlapping}"), "'all' has bits"),
        (
            table("scale,offset", "a,input,0,u16,2,0\nname,table,address,type,offset,scale"),
            "other columns",
        ),
    ] {
        assert_refused(file, words);
    }
    let apart = overlapping.replace("u16,,", "u16,4-7,");
    assert!(format!("# not_restored = baud\n{apart}").parse::<Map>().is_ok());
}

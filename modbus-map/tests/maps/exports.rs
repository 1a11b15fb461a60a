//! What the exports say. `checks/test_maps.py` gives the Rust and the C to their compilers.

use modbus_map::Map;

use crate::support::{FORMAT_1, METER, map};

const HOSTILE: &str = include_str!("files/hostile.csv");

#[track_caller]
fn assert_lines(text: &str, lines: &[&str]) {
    for line in lines {
        assert!(text.lines().any(|it| it.trim() == *line), "no line {line} in\n{text}");
    }
}

#[test]
fn csv_loads_as_the_same_map() {
    for text in [METER, FORMAT_1, HOSTILE] {
        let map: Map = text.parse().unwrap();
        assert_eq!(map.to_csv().parse(), Ok(map));
    }
}

#[test]
fn no_cell_is_a_formula_whichever_separator_a_spreadsheet_takes() {
    let csv = HOSTILE.parse::<Map>().unwrap().to_csv();
    assert!(csv.contains("HYPERLINK") && !csv.contains(|c: char| c.is_control() && c != '\n'));
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(csv.as_bytes());
    let by_commas: Vec<String> =
        reader.deserialize::<Vec<String>>().flat_map(Result::unwrap).collect();
    for cell in by_commas.iter().map(String::as_str).chain(csv.split([';', '\n'])) {
        let is_formula = cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        assert!(!is_formula || cell.parse::<f64>().is_ok(), "{cell}");
    }
}

#[test]
fn markdown_has_a_table_for_each_group_and_no_markup_from_the_map() {
    assert_lines(
        &FORMAT_1.parse::<Map>().unwrap().to_markdown("HP-7"),
        &[
            "# HP-7",
            "## settings",
            "| Name | Table | Address | Type | Scale | Unit | Access | Values | Factory |",
            "| mode | holding | 2 | u16, bits 8-11 |  |  | rw | 0=off, 1=heat, 2=cool | heat |",
            "| energy | input | 1-2 | u32, cdab | 10^energy_sf | Wh | r |  |  |",
            "Each of these registers holds 32 bits: input 5000-5099.",
        ],
    );
    let hostile = map("description", "a,input,0,u16,\"<b>x</b> | [y](http://z) `w`\r# v\\\"");
    assert_lines(
        &hostile.to_markdown("<i>\n"),
        &[
            "# &lt;i&gt;",
            r"| a | input | 0 | u16 | r | &lt;b&gt;x&lt;/b&gt; \| \[y\](http\://z) \`w\` \# v\\ |",
        ],
    );
}

#[test]
fn the_header_has_a_macro_for_each_fact() {
    assert_lines(
        &FORMAT_1.parse::<Map>().unwrap().to_c("hp-7").unwrap(),
        &[
            "/* flow: input, i16, r. Flow temperature, after the mixer. */",
            "#define HP_7_FLOW_FUNCTION 4",
            "#define HP_7_FLOW_OFFSET (-40)",
            "#define HP_7_FLOW_NA (-32768)",
            "#define HP_7_FLOW_UNIT \"\\302\\260C\"",
            "#define HP_7_MODE_MASK 0xF00u",
            "#define HP_7_MODE_COOL 2",
            "#define HP_7_EVENTS_STOP 0x2u",
        ],
    );
}

#[test]
fn no_macro_gets_a_name_that_two_want() {
    let fan = map("choices,access,factory", "mode,holding,0,u16,0=user|1=factory,rw,user");
    let header = fan.to_c("fan").unwrap();
    let lines = ["#define FAN_MODE_FACTORY_1 0", "#define FAN_MODE_FACTORY_2 1"];
    assert_lines(&header, &lines);
    assert!(!header.contains("FAN_MODE_FACTORY "), "{header}");
    for prefix in ["счетчик", "", "mbrtu_map"] {
        assert!(fan.to_c(prefix).unwrap_err().to_string().contains("no prefix"), "{prefix}");
    }
}

#[test]
fn the_header_has_a_table_with_limits_in_counts() {
    let columns = "scale,offset,access,min,max,step";
    let rows = "a,holding,0,i16,-0.5,3,rw,-10,20.2,1.5\nb,holding,1,f32,,,rw,-2,1,0.5";
    assert_lines(
        &map(columns, rows).to_c("m").unwrap(),
        &[
            "static const mbrtu_point M_A = {{MBRTU_HOLDING, 0, 1}, 1, 0, 0, 0};",
            // 20 is -34 counts, -10 is 26, and a step is 3.
            "static const mbrtu_limits limits0 = {(-34), 26, 3u, 0x0u, 0x0u, NULL, 0, false};",
            // The bits of 2 and 1 are 0x40000000 and 0x3F800000.
            "static const mbrtu_limits limits1 = {(-1073741824), 1065353216, 0u, 0x0u, 0x0u, NULL, 0, false};",
            "/* b: The program must apply the map's step 0.5. */",
        ],
    );
    assert!(
        !FORMAT_1.parse::<Map>().unwrap().to_c("a").unwrap().contains("mbrtu_map"),
        "it has wide registers"
    );
}

#[test]
fn rust_says_what_a_table_can_and_documents_the_rest() {
    assert_lines(
        &METER.parse::<Map>().unwrap().to_rust("meter").unwrap(),
        &[
            "Span::new(Table::Holding, 0, 28),",
            "U_L1: Option<f32> = Input 0, F32, unit \"V\";",
            "TEMPERATURE: Option<Temperature> = Input 213, I16, scale 0.1, na 0x8000;",
            "BAUD: Baud as ReadWrite = Holding 1, U16, factory 192;",
            "CT_SECONDARY: Current as ReadWrite = Holding 6, U16, range 1..=5, step 4, factory 5;",
            "TAG: Text<20> as ReadWrite = Holding 16, Text(10), factory \"EM3\";",
            "PASSWORD: u32 as WriteOnly = Holding 26, U32, factory 1234;",
            "modbus_rtu_core::layout!(Meter: MEASURES, ENERGIES, INFO, SETTINGS, CONTROL, RELAYS);",
        ],
    );
    let scaled = map("scale,unit", "w,input,0,u16,10^sf,W\nsf,input,1,i16").to_rust("a").unwrap();
    assert_lines(
        &scaled,
        &["/// The program must apply the map's scale 10^sf, unit W.", "W: u16 = Input 0, U16;"],
    );
    assert!(
        FORMAT_1.parse::<Map>().unwrap().to_rust("a").unwrap_err().to_string().contains("wide")
    );
}

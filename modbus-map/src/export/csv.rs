//! A map in its own format.

use crate::Map;
use crate::file::Column;
use crate::number;
use crate::text::defuse;

impl Map {
    /// The map as a CSV file that loads as the same map.
    ///
    /// Text that a spreadsheet would take for a formula gets an apostrophe, which loading takes off.
    pub fn to_csv(&self) -> String {
        let kept = self.points().iter().filter(|point| point.0.links.not_restored);
        let properties =
            self.0.properties.rows(&kept.map(|point| point.name()).collect::<Vec<_>>());
        let mut rows: Vec<_> = properties.into_iter().map(|row| vec![row]).collect();
        rows.push(Column::ALL.map(|column| column.name().into()).into());
        rows.extend(self.points().iter().map(|point| {
            let cells = point.cells();
            Column::ALL.map(|column| cells[column].clone()).into()
        }));

        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        let safe = |cell: String| if number::parse(&cell).is_ok() { cell } else { defuse(&cell) };
        for row in rows {
            writer.write_record(row.into_iter().map(safe)).expect("memory takes any record");
        }
        String::from_utf8_lossy(&writer.into_inner().expect("memory takes any record")).into()
    }
}

//! The columns of a map, and where a file has them.

use std::fmt;
use std::ops::{Index, IndexMut};

use super::{Line, Sheet};
use crate::Error;
use crate::error::quoted;
use crate::text::plain;

macro_rules! columns {
    ($($variant:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Column {
            $($variant,)*
        }

        impl Column {
            pub(crate) const ALL: [Self; 20] = [$(Self::$variant),*];

            pub(crate) const fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

columns! {
    Name "name" Table "table" Address "address" Type "type" Count "count" Order "order" Bits "bits"
    Scale "scale" Offset "offset" Unit "unit" Na "na" Choices "choices" Flags "flags"
    Access "access" Min "min" Max "max" Step "step" Factory "factory" Group "group"
    Description "description"
}

impl Column {
    const NEEDED: [Self; 4] = [Self::Name, Self::Table, Self::Address, Self::Type];
    /// The columns of numbers that may have decimals.
    pub(crate) const DECIMAL: [Self; 6] =
        [Self::Scale, Self::Offset, Self::Min, Self::Max, Self::Step, Self::Factory];

    pub(crate) fn find(title: &str) -> Option<Self> {
        let title: String = plain(title).take(20).collect();
        Self::ALL.into_iter().find(|column| column.name() == title)
    }

    /// Whether `title` is probably meant for this column: a slip, or a phrase with its name.
    fn resembles(self, title: &str) -> bool {
        let is_near = |word: &str| {
            let (word, name) = (plain(word).take(20).collect::<String>(), self.name());
            word == name || name.len() > 3 && strsim::osa_distance(&word, name) == 1
        };
        let synonyms = match self {
            Self::Scale => {
                "scalefactor scaling factor faktor multiplier divisor divider gain resolution"
            }
            Self::Order => "wordorder byteorder endian endianness",
            Self::Min => "minimum minvalue",
            Self::Max => "maximum maxvalue",
            _ => "",
        };
        title.split([' ', '_', '-', '(']).take(8).any(is_near)
            || synonyms.split_whitespace().any(|synonym| plain(title).eq(synonym.chars()))
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One thing for each column.
#[derive(Clone, Default)]
pub(crate) struct Cells<T = String>([T; Column::ALL.len()]);

impl<T> Cells<T> {
    pub(crate) fn new(of: impl FnMut(Column) -> T) -> Self {
        Self(Column::ALL.map(of))
    }
}

impl<T> Index<Column> for Cells<T> {
    type Output = T;

    fn index(&self, column: Column) -> &T {
        &self.0[column as usize]
    }
}

impl<T> IndexMut<Column> for Cells<T> {
    fn index_mut(&mut self, column: Column) -> &mut T {
        &mut self.0[column as usize]
    }
}

pub(super) struct Header {
    places: Cells<Option<usize>>,
    /// How many cells it has, up to the last with a title.
    width: usize,
}

impl Header {
    pub(super) fn score(line: &Line) -> usize {
        let mut found = Cells::<bool>::default();
        line.cells().filter_map(Column::find).for_each(|it| found[it] = true);
        let is_complete = Column::NEEDED.iter().all(|&column| found[column]);
        found.0.iter().filter(|&&found| found).count() + usize::from(is_complete) * Sheet::ENOUGH
    }

    pub(super) fn parse(line: &Line) -> Result<Self, Error> {
        let mistake =
            |column: Column, message| Error::new(message).in_row(line.number).in_column(column);
        let (mut places, mut others, mut width) =
            (Cells::<Option<usize>>::default(), Vec::new(), 0);
        for (index, title) in line.cells().enumerate().filter(|(_, title)| !title.is_empty()) {
            width = index + 1;
            match Column::find(title) {
                Some(column) if places[column].replace(index).is_some() => {
                    return Err(mistake(column, "the header has this column twice".into()));
                }
                Some(_) => {}
                None => others.push(title),
            }
        }
        if places.0.iter().flatten().count() < 2 {
            return Err(Error::new(
                "no header has the columns name, table, address and type, separated by commas, \
                 semicolons or tabs; `mbrtu map import` converts a vendor's list",
            ));
        }
        // Other columns are the user's own, but to pass over a misspelt `scale` gives wrong values.
        for column in Column::ALL.into_iter().filter(|&column| places[column].is_none()) {
            let is_remark = matches!(column, Column::Group | Column::Description);
            if let Some(title) = others.iter().find(|title| !is_remark && column.resembles(title)) {
                let advice = format!("call it {column} if it is that, or else something unlike it");
                return Err(mistake(column, format!("the header has {}; {advice}", quoted(title))));
            }
            if Column::NEEDED.contains(&column) {
                let advice = "`mbrtu map import` converts a vendor's list";
                return Err(mistake(column, format!("the header lacks this column; {advice}")));
            }
        }
        Ok(Self { places, width })
    }

    fn cell<'a>(&self, line: &'a Line, column: Column) -> &'a str {
        self.places[column].map(|index| line.cell(index)).unwrap_or_default()
    }

    pub(super) fn numbers<'a>(&'a self, line: &'a Line) -> impl Iterator<Item = &'a str> {
        // A factory value may be a name or a text, whose marks say nothing.
        let is_named = || {
            !self.cell(line, Column::Choices).is_empty()
                || self.cell(line, Column::Type).to_lowercase().ends_with("text")
        };
        let columns = Column::DECIMAL.into_iter().filter(move |&it| {
            it != Column::Factory || !self.cell(line, it).is_empty() && !is_named()
        });
        columns.map(|column| self.cell(line, column))
    }

    /// Whether `line` is a comment, or the header once more.
    pub(super) fn is_remark(&self, line: &Line) -> bool {
        let (name, address) = (self.cell(line, Column::Name), self.cell(line, Column::Address));
        let first = line.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
        name.starts_with('#')
            || first.starts_with('#') && !address.starts_with(|c: char| c.is_ascii_digit())
            || address.starts_with(['a', 'A'])
                && Self::parse(line).is_ok_and(|it| it.places.0 == self.places.0)
    }

    pub(super) fn cells<'a>(&self, line: &'a Line) -> Result<Cells<&'a str>, Error> {
        if self.cell(line, Column::Table).starts_with(['t', 'T'])
            && Self::score(line) >= Sheet::ENOUGH
        {
            return Err(
                Error::new("this header has other columns than the first").in_row(line.number)
            );
        }
        match (self.width..line.cells.len()).find(|&index| !line.cell(index).is_empty()) {
            Some(index) => Err(Error::new(
                "this cell has no title in the header; a cell with the separator in it needs quotes",
            )
            .in_row(line.number)
            .in_column(index + 1)),
            None => Ok(Cells::new(|column| self.cell(line, column))),
        }
    }
}

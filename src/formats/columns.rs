//! Columns of numbers in a text file, as a spreadsheet, a script or a person writes them.

use super::text;
use crate::base::error::{Error, Result, refuse};
use crate::base::wording::excerpt;
use std::path::Path;

/// Ten million numbers.
const MAX_BYTES: u64 = 128 << 20;
/// In the order in which they are tried. A comma may also stand within a number.
const DELIMITERS: [u8; 5] = [b';', b'\t', b'|', b',', b' '];

pub struct Row {
    /// From 1.
    pub line: usize,
    pub numbers: Vec<f64>,
}

/// A line that is not blank.
struct Record {
    line: usize,
    cells: Vec<String>,
}

/// All rows have one length. Errors name the file.
pub fn read(path: &Path) -> Result<Vec<Row>> {
    parse(&text::decode(&text::read(path, MAX_BYTES)?)).map_err(|error| error.in_file(path))
}

/// With a point for either decimal mark.
fn number(cell: &str) -> Option<f64> {
    let plain = cell.trim_start_matches('\'').replace(['−', '–'], "-").replace(',', ".").replace(['d', 'D'], "e");
    plain.contains(|c: char| c.is_ascii_digit()).then(|| plain.parse().ok()).flatten()
}

fn records(text: &str, delimiter: u8) -> Vec<Record> {
    let tidy = |line: &str| match line.trim().starts_with(['#', '%']) {
        true => String::new(),
        false if delimiter == b' ' => line.split_whitespace().collect::<Vec<_>>().join(" "),
        false => line.into(),
    };
    let text = text.lines().map(|line| tidy(line) + "\n").collect::<String>();
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let record = |found: csv::StringRecord| {
        let mut cells: Vec<String> = found.iter().map(|cell| cell.trim().trim_matches('"').into()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        // The reader counts from the end of the record before, and so from any blank lines.
        let position = found.position()?;
        let blank = text[position.byte() as usize..].bytes().take_while(|&byte| byte == b'\n').count();
        (!cells.is_empty()).then(|| Record { line: position.line() as usize + blank, cells })
    };
    reader.records().flatten().filter_map(record).collect()
}

impl Record {
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number(cell).is_some()).count()
    }

    /// Titles, names and units start with words.
    fn starts_with_number(&self) -> bool {
        self.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| number(cell).is_some())
    }
}

fn parse(text: &str) -> Result<Vec<Row>> {
    let has_data = |records: &Vec<Record>| {
        let data = || records.iter().filter(|record| record.starts_with_number());
        2 * data().filter(|record| record.numbers() >= 2).count() > data().count()
    };
    let Some(mut records) = DELIMITERS.into_iter().map(|delimiter| records(text, delimiter)).find(has_data) else {
        refuse!("there are no columns of numbers; part them by commas, semicolons, tabs or spaces");
    };
    let first = records.iter().position(Record::starts_with_number).unwrap_or(0);
    let width = records[first..].iter().map(|record| record.cells.len()).max().unwrap_or(0);
    let header = first.checked_sub(1).map(|line| &records[line]).filter(|header| header.cells.len() == width);
    // A slip in the first number must not turn its row into a header.
    let first = if header.is_some_and(|header| header.numbers() + 1 == width) { first - 1 } else { first };
    let has_index = header.is_some_and(|header| header.cells[0].is_empty());
    let data = &mut records[first..];
    let margin = data.iter().map(|record| record.cells.iter().take_while(|cell| cell.is_empty()).count()).min();
    let skipped = margin.unwrap_or(0).max(usize::from(has_index));
    check_marks(data)?;
    data.iter().map(|record| row(record, skipped..width)).collect()
}

/// In one file, `1,234` beside `0.5` has a mark of thousands, or is a slip.
fn check_marks(data: &[Record]) -> Result<()> {
    let with = |mark: char| {
        let cells = data.iter().flat_map(|record| record.cells.iter().map(|cell| (record.line, cell)));
        cells.into_iter().find(|(_, cell)| cell.contains(mark) && cell.contains(|c: char| c.is_ascii_digit()))
    };
    if let Some(((line, comma), (other, point))) = with(',').zip(with('.')) {
        refuse!(
            "line {line}: `{}` has a comma, but `{}` in line {other} has a point; use one decimal mark, and none for thousands",
            excerpt(comma.as_bytes()),
            excerpt(point.as_bytes())
        );
    }
    Ok(())
}

fn row(Record { line, cells }: &Record, columns: std::ops::Range<usize>) -> Result<Row> {
    let read = |column: usize| {
        let cell = cells.get(column).map_or("", String::as_str);
        let fault = match number(cell) {
            Some(value) if value.is_finite() => return Ok(value),
            _ if cell.is_empty() => "the cell is empty".into(),
            _ => format!("`{}` is not a finite number", excerpt(cell.as_bytes())),
        };
        Err(Error::input(format!("line {line}, column {}: {fault}", column + 1)))
    };
    Ok(Row { line: *line, numbers: columns.map(read).collect::<Result<_>>()? })
}

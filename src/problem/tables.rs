//! Reads `[tables]`.

use super::choices::Choice;
use super::document::{Entry, Node};
use crate::base::error::{Error, Result, refuse};
use crate::base::wording::{number, point};
use crate::formats::columns::{self, Row};
use crate::formula::{self, Excursion, Interpolation, Table};
use std::path::{Path, PathBuf};

/// Their numbers must fit an operation of a formula.
const MOST_TABLES: usize = 1000;

/// With the files that they came from.
pub(super) fn read(root: &Node, path: &Path) -> Result<(Vec<Table>, Vec<PathBuf>)> {
    let entries = root.get("tables").map_or(&[][..], Node::entries);
    if let Some(entry) = entries.get(MOST_TABLES) {
        return Err(entry.place.error(format!("this is past the limit of {MOST_TABLES} tables")));
    }
    let mut tables = Vec::new();
    let mut files = Vec::new();
    for entry @ Entry { key, place, node } in entries {
        let is_parameter = root.find(&["parameters", key]).is_some();
        if is_parameter || formula::is_reserved(key) || formula::names_in(key) != [key] {
            return Err(place.error(format!("`{key}` cannot name a table: it is taken, or not a plain name")));
        }
        tables.push(match (node.get("file"), node.get("points"), node.get("cells")) {
            // Its values come with the mesh.
            (None, None, Some(_)) => Table::by_part(key, &[0.0]),
            (Some(name), None, None) => {
                let file = name.path(path)?;
                let rows = columns::read(&file).map_err(|error| error.at(&name.place))?;
                let table = table(entry, rows, "line").map_err(|error| error.in_file(&file).at(&name.place))?;
                files.push(file);
                table
            }
            (None, Some(points), None) => {
                let row = |(point, line): (&Node, usize)| Row {
                    line,
                    numbers: point.items().iter().map(Node::number).collect(),
                };
                let rows = points.items().iter().zip(1..).map(row).collect();
                table(entry, rows, "point").map_err(|error| error.at(&points.place))?
            }
            _ => return Err(node.error("a table needs exactly one of `file`, `points` and `cells`")),
        });
    }
    Ok((tables, files))
}

/// `unit` is what messages call a row.
fn table(entry: &Entry, mut rows: Vec<Row>, unit: &str) -> Result<Table> {
    let width = rows[0].numbers.len();
    if !(2..=3).contains(&width) {
        refuse!(
            "a table has 2 columns, or 3 on a grid, but this has {width}; decimal commas need semicolons between the columns"
        );
    }
    if let Some(row) =
        rows.iter().find(|row| row.numbers.len() != width || row.numbers.iter().any(|own| !own.is_finite()))
    {
        refuse!("{unit} {}: there must be {width} finite numbers, as in the first", row.line);
    }
    let arguments = |row: &Row| [row.numbers[0] + 0.0, if width == 3 { row.numbers[1] + 0.0 } else { 0.0 }];
    rows.sort_by(|a, b| arguments(a).partial_cmp(&arguments(b)).unwrap_or(std::cmp::Ordering::Equal));
    if let Some(pair) = rows.windows(2).find(|pair| arguments(&pair[0]) == arguments(&pair[1])) {
        let repeated = if width == 3 { point(arguments(&pair[0])) } else { number(pair[0].numbers[0]) };
        refuse!("{unit} {}: the abscissa {repeated} is repeated from {unit} {}", pair[1].line, pair[0].line);
    }
    let knots = [0, 1].map(|axis| {
        let mut knots: Vec<f64> = rows.iter().map(|row| arguments(row)[axis]).collect();
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        knots
    });
    if knots[..width - 1].iter().any(|own| own.len() < 2) {
        refuse!("a table needs at least two values of each argument");
    }
    let mut grid = knots[0].iter().flat_map(|&x| knots[1].iter().map(move |&y| [x, y])).enumerate();
    if let Some((_, hole)) = grid.find(|&(index, place)| rows.get(index).map(arguments) != Some(place)) {
        return Err(Error::input(format!(
            "three columns must fill a grid, but this one has a hole at {}",
            point(hole)
        )));
    }
    let values: Vec<f64> = rows.iter().map(|row| row.numbers[width - 1]).collect();
    Ok(Table::new(entry.key.clone(), knots, &values, Interpolation::of(entry.node.get("interpolation"))))
}

/// If a formula has needed the table beyond its data.
pub(super) fn warning(table: &Table) -> Option<String> {
    let Excursion { axis, argument, range: [low, high] } = table.excursion()?;
    let which = if table.arguments() == 2 { ["a first argument of ", "a second argument of "][axis] } else { "" };
    Some(format!(
        "the table `{}` is used at {which}{argument:.4e}, outside its range from {} to {}; it is continued along its last slope",
        table.name,
        number(low),
        number(high)
    ))
}

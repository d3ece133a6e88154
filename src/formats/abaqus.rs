//! Abaqus input files: plane elements, with their element sets, node sets and surfaces.

use super::cursor::{Cursor, parse_number};
use super::numbers::Numbering;
use super::{text::decode, three_dimensional};
use crate::base::error::Result;
use crate::mesh::RawMesh;
use std::collections::{BTreeMap, HashMap};

/// Named lists of numbers, by their names in capitals: Abaqus ignores case.
type Sets = BTreeMap<String, (String, Vec<u64>)>;

struct Reader<'a> {
    cursor: Cursor<'a>,
    raw: RawMesh,
    nodes: Numbering,
    /// Twice the element's place, plus 1 for a line.
    elements: Numbering,
    node_sets: Sets,
    element_sets: Sets,
}

pub fn read(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader {
        cursor: Cursor::new(bytes),
        raw: RawMesh::default(),
        nodes: Numbering::default(),
        elements: Numbering::default(),
        node_sets: Sets::new(),
        element_sets: Sets::new(),
    };
    while !reader.cursor.rest().is_empty() {
        let mut line = decode(reader.cursor.full_line());
        if line.starts_with('*') && !line.starts_with("**") {
            while line.ends_with(',') && reader.cursor.rest().first().is_some_and(u8::is_ascii_alphabetic) {
                line += &decode(reader.cursor.line());
            }
            reader.block(&line[1..])?;
        }
    }
    Ok(reader.finish())
}

impl<'a> Reader<'a> {
    /// The fields of the next data line of this block.
    fn row(&mut self) -> Option<Vec<&'a [u8]>> {
        loop {
            let start = self.cursor.position;
            match self.cursor.full_line() {
                [b'*', b'*', ..] => {}
                [] | [b'*', ..] => {
                    self.cursor.position = start;
                    return None;
                }
                line => {
                    return Some(
                        line.strip_suffix(b",")
                            .unwrap_or(line)
                            .split(|&byte| byte == b',')
                            .map(<[u8]>::trim_ascii)
                            .collect(),
                    );
                }
            }
        }
    }

    fn number(&self, field: &[u8]) -> Result<f64> {
        if field.is_empty() { Ok(0.0) } else { parse_number(field).map_err(|message| self.cursor.error(message)) }
    }

    fn block(&mut self, line: &str) -> Result<()> {
        let mut parts = line.split(',').map(str::trim);
        let keyword = parts.next().unwrap_or("").to_uppercase();
        let options: HashMap<String, &str> = parts
            .map(|part| part.split_once('=').unwrap_or((part, "")))
            .map(|(key, value)| (key.trim().to_uppercase(), value.trim().trim_matches('"')))
            .collect();
        let option = |key: &str| options.get(key).copied();
        let (numbers, on_nodes) = match keyword.as_str() {
            "INCLUDE" | "NGEN" | "ELGEN" | "NFILL" => {
                return Err(self.cursor.error(format!("*{keyword} is not read; write the mesh out as one flat file")));
            }
            "NODE" => (self.points()?, true),
            "ELEMENT" => (self.cells(&option("TYPE").unwrap_or("").to_uppercase())?, false),
            "NSET" | "ELSET" => (self.members(keyword == "NSET", option("GENERATE").is_some())?, keyword == "NSET"),
            "SURFACE" if option("TYPE").is_none_or(|kind| kind.eq_ignore_ascii_case("ELEMENT")) => {
                return self.surface(option("NAME").unwrap_or("surface"));
            }
            _ => return Ok(()),
        };
        if let Some(name) = option(if on_nodes { "NSET" } else { "ELSET" }) {
            let sets = if on_nodes { &mut self.node_sets } else { &mut self.element_sets };
            let members = &mut sets.entry(name.to_uppercase()).or_insert_with(|| (name.into(), Vec::new())).1;
            members.extend(numbers);
            members.sort_unstable();
            members.dedup();
        }
        Ok(())
    }

    fn points(&mut self) -> Result<Vec<u64>> {
        let mut numbers = Vec::new();
        while let Some(row) = self.row() {
            if !(3..=4).contains(&row.len()) && row.len() != 7 {
                return Err(self.cursor.error(
                    "a node needs a number and 2 or 3 coordinates, without decimal commas; is the file truncated?",
                ));
            }
            let [number, x, y, z] = [0, 1, 2, 3].map(|index| self.number(row.get(index).copied().unwrap_or_default()));
            let number = number? as u64;
            if !self.nodes.insert(number, self.raw.points.len()) {
                return Err(self.cursor.error(format!(
                    "node {number} is defined twice; a model of several parts must be written as one flat file"
                )));
            }
            self.raw.points.push([x?, y?, z?]);
            numbers.push(number);
        }
        Ok(numbers)
    }

    fn cells(&mut self, kind: &str) -> Result<Vec<u64>> {
        if kind.contains("C3D") {
            return Err(self.cursor.error(three_dimensional(&format!("it holds {kind} elements"))));
        }
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| kind.starts_with(prefix));
        let is_line = starts(&["T2D", "T3D", "B2", "B3", "DC1D", "R2D", "RB"]);
        if !is_line
            && !starts(&[
                "CP", "CAX", "DC2D", "DCAX", "AC2D", "ACAX", "S3", "S4", "S8", "S9", "STRI", "M3D", "R3D", "DS",
                "EMC2D",
            ])
        {
            return Err(self
                .cursor
                .error(format!("elements of type `{kind}` are not read; plane ones such as CPS3, CPE4 or DC2D6 are")));
        }
        let digits = kind.trim_end_matches(char::is_alphabetic);
        let expected =
            digits.chars().last().and_then(|digit| digit.to_digit(10)).filter(|_| !is_line && !kind.ends_with('5'));
        let mut numbers = Vec::new();
        while let Some(mut row) = self.row() {
            while expected.is_some_and(|count| row.len() <= count as usize) {
                row.extend(self.row().ok_or_else(|| self.cursor.truncated())?);
            }
            let number = self.number(row[0])? as u64;
            let node = |field: &&[u8]| {
                let node = self.number(field)?;
                self.nodes.get(node as u64).ok_or_else(|| {
                    self.cursor.error(format!("element {number} uses node {node}, which does not exist"))
                })
            };
            let nodes = row[1..].iter().map(node).collect::<Result<Vec<u32>>>()?;
            let list = if is_line { &mut self.raw.lines } else { &mut self.raw.cells };
            self.elements.insert(number, 2 * list.len() + usize::from(is_line));
            match (is_line, nodes.len()) {
                (true, 2 | 3) => list.push(&[nodes[0], nodes[nodes.len() - 1]], 2, 0, number),
                (false, 4) if nodes[2] == nodes[3] => list.push(&nodes[..3], 3, 0, number),
                (false, 3 | 6) => list.push(&nodes, 3, 0, number),
                (false, 4 | 8 | 9) => list.push(&nodes, 4, 0, number),
                (_, count) => {
                    return Err(self
                        .cursor
                        .error(format!("element {number} of type {kind} cannot have {count} nodes")));
                }
            }
            numbers.push(number);
        }
        Ok(numbers)
    }

    /// A number, or the members of a set.
    fn named(&self, field: &[u8], on_nodes: bool) -> Result<Vec<u64>> {
        let name = decode(field).trim_matches('"').to_uppercase();
        let (sets, local) =
            (if on_nodes { &self.node_sets } else { &self.element_sets }, name.rsplit('.').next().unwrap_or(""));
        match (sets.get(&name).or(sets.get(local)), local.parse()) {
            (_, Ok(number)) => Ok(vec![number]),
            (Some(set), _) => Ok(set.1.clone()),
            _ if name.is_empty() => Ok(Vec::new()),
            _ => Err(self.cursor.error(format!("the set `{name}` is not defined"))),
        }
    }

    fn members(&mut self, on_nodes: bool, generate: bool) -> Result<Vec<u64>> {
        let mut numbers = Vec::new();
        while let Some(row) = self.row() {
            if generate {
                let [first, last, stride] =
                    [0, 1, 2].map(|index| self.number(row.get(index).copied().unwrap_or_default()));
                let (first, last, stride) = (first? as u64, last? as u64, (stride? as usize).max(1));
                if last.saturating_sub(first) / stride as u64 > (100 * self.raw.points.len() as u64).max(1 << 20) {
                    return Err(self.cursor.error("the range claims far more entries than the mesh can hold"));
                }
                let known = if on_nodes { &self.nodes } else { &self.elements };
                numbers.extend((first..=last).step_by(stride).filter(|&number| known.get(number).is_some()));
            } else {
                for field in row {
                    numbers.extend(self.named(field, on_nodes)?);
                }
            }
        }
        Ok(numbers)
    }

    fn surface(&mut self, name: &str) -> Result<()> {
        let set = self.raw.named(1, name);
        while let Some(row) = self.row() {
            let Some(&&[b'S' | b's' | b'E' | b'e', face @ b'1'..=b'4']) = row.get(1) else { continue };
            for number in self.named(row[0], false)? {
                let Some(place) = self.elements.get(number).filter(|place| place % 2 == 0) else { continue };
                let vertices = self.raw.cells.vertices(place as usize / 2);
                let ends = [0, 1].map(|end| vertices[(usize::from(face - b'1') + end) % vertices.len()]);
                self.raw.push(&ends, set);
            }
        }
        Ok(())
    }

    fn finish(mut self) -> RawMesh {
        // Names that start with an underscore are Abaqus's own.
        for (name, members) in self.element_sets.values().filter(|set| !set.0.starts_with('_')) {
            let mut joined = HashMap::new();
            for place in members.iter().filter_map(|&number| self.elements.get(number)) {
                let (is_line, place) = (place % 2 == 1, place as usize / 2);
                let old = (if is_line { &self.raw.lines } else { &self.raw.cells }).sets[place];
                let new = *joined.entry((is_line, old)).or_insert_with(|| {
                    let group = self.raw.named_group(if is_line { 1 } else { 2 }, name);
                    self.raw.with_group(old, group)
                });
                (if is_line { &mut self.raw.lines } else { &mut self.raw.cells }).sets[place] = new;
            }
        }
        for (name, members) in self.node_sets.values().filter(|set| !set.0.starts_with('_')) {
            if !self.raw.groups.iter().any(|group| {
                group.name.as_ref().is_some_and(|own| {
                    own.eq_ignore_ascii_case(name) && (group.dimension == 1 || members.len() == self.raw.points.len())
                })
            }) {
                let group = self.raw.named_group(1, name);
                self.raw.node_sets.push((group, members.iter().filter_map(|&number| self.nodes.get(number)).collect()));
            }
        }
        self.raw
    }
}

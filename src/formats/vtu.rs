//! Reads VTK's XML unstructured grids: text, base64 or appended raw data, compressed or not.

use super::cursor::parse_number;
use super::listing::Listing;
use super::numbers::Scalar;
use super::{text::decode, vtk_cells::Grid};
use crate::base::error::{Error, Result, refuse};
use crate::mesh::Field;
use base64::Engine;
use roxmltree::{Document, Node};
use std::{borrow::Cow, io::Read};

/// How the file encodes its arrays.
struct Encoding<'a> {
    big_endian: bool,
    header: Scalar,
    compressor: Option<&'a str>,
    appended: &'a [u8],
    appended_is_raw: bool,
    /// Where the appended arrays start, in order.
    offsets: Vec<usize>,
}

fn children<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.has_tag_name(name))
}

fn count(node: Node, attribute: &str) -> Option<usize> {
    node.attribute(attribute)?.trim().parse().ok()
}

pub enum Content {
    Grid(Box<Grid>),
    Listing(Listing),
}

pub fn read(bytes: &[u8]) -> Result<Content> {
    // Raw appended data is no XML, so the document is closed before it.
    let (xml, appended, appended_is_raw) = match memchr::memmem::find(bytes, b"<AppendedData") {
        Some(start) => {
            let (tag, data) = bytes[start..].split_at(memchr::memchr(b'_', &bytes[start..]).map_or(0, |mark| mark + 1));
            (Cow::Owned(decode(&bytes[..start]) + "</VTKFile>"), data, memchr::memmem::find(tag, b"raw").is_some())
        }
        None => (std::str::from_utf8(bytes).map_or_else(|_| decode(bytes).into(), Cow::Borrowed), &[][..], false),
    };
    let options = roxmltree::ParsingOptions { nodes_limit: 1_000_000, ..Default::default() };
    let document = Document::parse_with_options(&xml, options)
        .map_err(|cause| Error::input(format!("the XML is truncated or damaged: {cause}")))?;
    let root = document.root_element();
    let pieces = children(root, "PUnstructuredGrid").map(Listing::of_pieces);
    if let Some(listing) = pieces.chain(children(root, "Collection").map(Listing::of_last_step)).next() {
        return Ok(Content::Listing(listing));
    }
    let Some(body) = children(root, "UnstructuredGrid").next() else {
        refuse!("this XML file holds no UnstructuredGrid; in ParaView, apply Append Datasets and save as .vtu");
    };
    let mut offsets: Vec<usize> = root.descendants().filter_map(|node| count(node, "offset")).collect();
    offsets.sort_unstable();
    let encoding = Encoding {
        big_endian: root.attribute("byte_order") == Some("BigEndian"),
        header: Scalar::Unsigned(if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 }),
        compressor: root.attribute("compressor").filter(|name| !name.is_empty()),
        appended,
        appended_is_raw,
        offsets,
    };
    let mut grid = Grid { names: encoding.fields(body, "FieldData").unwrap_or_default(), ..Grid::default() };
    for piece in children(body, "Piece") {
        grid.append(encoding.piece(piece)?);
    }
    Ok(Content::Grid(Box::new(grid)))
}

impl Encoding<'_> {
    fn piece(&self, piece: Node) -> Result<Grid> {
        let mut grid = Grid::default();
        let mut found = [0, 0];
        for field in self.fields(piece, "Points")?.into_iter().take(1).filter(|field| field.components >= 2) {
            found[0] = field.values.len() / field.components;
            grid.points.extend(
                field
                    .values
                    .chunks_exact(field.components)
                    .flat_map(|p| [p[0], p[1], p.get(2).copied().unwrap_or(0.0)]),
            );
        }
        for field in self.fields(piece, "Cells")? {
            match field.name.as_str() {
                "connectivity" => grid.connectivity = field.values,
                "offsets" => grid.offsets = field.values,
                "types" => {
                    found[1] = field.values.len();
                    grid.types = field.values;
                }
                _ => {}
            }
        }
        for (attribute, found) in ["NumberOfPoints", "NumberOfCells"].into_iter().zip(found) {
            if count(piece, attribute) != Some(found) {
                refuse!(
                    "{attribute} claims {}, but the file holds {found}; it is truncated or damaged",
                    piece.attribute(attribute).unwrap_or("nothing")
                );
            }
        }
        grid.point_fields = self.fields(piece, "PointData")?;
        grid.cell_fields = self.fields(piece, "CellData")?;
        grid.checked()
    }

    /// The numeric arrays of a section.
    fn fields(&self, parent: Node, section: &str) -> Result<Vec<Field>> {
        let mut fields = Vec::new();
        for array in children(parent, section).flat_map(|section| children(section, "DataArray")) {
            let name = array.attribute("Name").unwrap_or(section);
            let kind = array.attribute("type").unwrap_or("");
            let scalar = match kind.split_at(kind.find(|c: char| c.is_ascii_digit()).unwrap_or(0)) {
                ("Float", bits @ ("32" | "64")) => Scalar::Float(bits.parse::<usize>().unwrap_or(64) / 8),
                (sign @ ("Int" | "UInt"), bits @ ("8" | "16" | "32" | "64")) => {
                    (if sign == "Int" { Scalar::Signed } else { Scalar::Unsigned })(
                        bits.parse::<usize>().unwrap_or(64) / 8,
                    )
                }
                _ => continue,
            };
            let values = self.values(array, scalar).map_err(|cause| {
                Error::input(format!(
                    "line {}: the array `{name}`: {cause}",
                    array.document().text_pos_at(array.range().start).row
                ))
            })?;
            fields.push(Field {
                name: name.into(),
                components: count(array, "NumberOfComponents").unwrap_or(1),
                values,
                jump: 0.0,
            });
        }
        Ok(fields)
    }

    fn values(&self, array: Node, scalar: Scalar) -> Result<Vec<f64>, String> {
        let texts = || array.children().filter(Node::is_text).filter_map(|child| child.text());
        let stream = match array.attribute("format") {
            Some("binary") => {
                Cow::Owned(from_base64(texts().find(|text| !text.trim_ascii().is_empty()).unwrap_or("").as_bytes())?)
            }
            Some("appended") => {
                let start = count(array, "offset").ok_or("its offset is missing")?;
                let data = self.appended.get(start..).ok_or(DAMAGED)?;
                if self.appended_is_raw {
                    Cow::Borrowed(data)
                } else {
                    let next = self.offsets.iter().find(|&&offset| offset > start).map(|offset| offset - start);
                    Cow::Owned(from_base64(
                        data.get(..next.or(memchr::memchr(b'<', data)).ok_or(DAMAGED)?).ok_or(DAMAGED)?,
                    )?)
                }
            }
            _ => {
                return texts()
                    .flat_map(str::split_ascii_whitespace)
                    .map(|word| parse_number(word.as_bytes()))
                    .collect();
            }
        };
        Ok(self
            .unpack(&stream)
            .ok_or(DAMAGED)?
            .chunks_exact(scalar.size())
            .map(|bytes| scalar.decode(bytes, self.big_endian))
            .collect())
    }

    /// The bytes behind a header of sizes.
    fn unpack<'a>(&self, stream: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        /// No compressor packs tighter than this, so a larger claim is false.
        const TIGHTEST: usize = 8000;
        let width = self.header.size();
        let header = |index: usize| {
            Some(self.header.decode(stream.get(index * width..)?.get(..width)?, self.big_endian) as usize)
        };
        let Some(compressor) = self.compressor else {
            return stream.get(width..)?.get(..header(0)?).map(Cow::Borrowed);
        };
        let blocks = header(0)?;
        let mut bytes = Vec::new();
        let mut rest = stream.get(blocks.checked_add(3)?.checked_mul(width)?..)?;
        for block in 0..blocks {
            let size = if block + 1 == blocks && header(2)? > 0 { header(2)? } else { header(1)? };
            let packed = rest.split_off(..header(3 + block)?)?;
            let start = bytes.len();
            if size / TIGHTEST > packed.len() || (start + size) as u64 > super::MAX_BYTES {
                return None;
            }
            match compressor {
                "vtkZLibDataCompressor" => {
                    _ = flate2::read::ZlibDecoder::new(packed).take(size as u64 + 1).read_to_end(&mut bytes).ok()?
                }
                "vtkLZ4DataCompressor" => bytes.extend(lz4_flex::block::decompress(packed, size).ok()?),
                "vtkLZMADataCompressor" => {
                    bytes.resize(start + size, 0);
                    lzma_rs::xz_decompress(&mut &packed[..], &mut &mut bytes[start..]).ok()?;
                }
                _ => return None,
            }
            (bytes.len() == start + size).then_some(())?;
        }
        Some(Cow::Owned(bytes))
    }
}

const DAMAGED: &str = "its data are truncated or damaged, or not compressed with zlib, LZ4 or LZMA";

/// Writers encode header and data together or apart, so padding may stand in the middle.
fn from_base64(text: &[u8]) -> Result<Vec<u8>, String> {
    let mut text = Cow::Borrowed(text.trim_ascii());
    if memchr::memchr3(b'\n', b' ', b'\t', &text).is_some() {
        text.to_mut().retain(|byte| !byte.is_ascii_whitespace());
    }
    let mut rest = &text[..];
    let mut bytes = Vec::new();
    while !rest.is_empty() {
        let end = memchr::memchr(b'=', rest).map_or(rest.len(), |padding| (padding / 4 * 4 + 4).min(rest.len()));
        base64::engine::general_purpose::STANDARD.decode_vec(&rest[..end], &mut bytes).map_err(|_| DAMAGED)?;
        rest = &rest[end..];
    }
    Ok(bytes)
}

//! The components of the XML file, with their expressions still as text.

use indexmap::IndexMap;
use roxmltree::{Document, Node, ParsingOptions};

use crate::message::{File, Place, Remark, Text, Warnings};

/// The XML parser recurses, and no model nests more than five deep.
const MAX_DEPTH: usize = 64;

/// One element, with all that it holds.
pub(crate) struct Element {
    pub tag: String,
    pub place: Place,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub text: Text,
}

/// The components, by their `id`.
pub(crate) fn components(
    source: &str,
    warnings: &mut Warnings,
) -> Result<IndexMap<String, Element>, Remark> {
    let trimmed = source.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
    let skipped = source.len() - trimmed.len();
    let place = |byte: usize| Place::new(File::Model, skipped + byte);
    if source.trim_start_matches('\u{FEFF}') != trimmed && trimmed.starts_with("<?xml") {
        warnings.insert(place(0).says("the blank before `<?xml` is not valid XML; it is skipped"));
    }
    check_shape(trimmed).map_err(|(byte, cause)| place(byte).says(cause))?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(trimmed, options).map_err(|error| {
        let (position, cause) = (error.pos(), error.to_string());
        let cause = cause.replace(&format!(" at {position}"), "");
        let at = match error {
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                place(trimmed.trim_end().len())
            }
            _ => place(0).below(position.row as usize - 1),
        };
        at.says(format!("this is not valid XML: {cause}"))
    })?;
    let root = Element::of(document.root_element(), skipped);
    if root.tag != "sspaceex" {
        let message = format!("this is not a SpaceEx model: it starts with `<{}>`", root.tag);
        return Err(root.place.says(format!("{message}, not `<sspaceex>`")));
    }
    root.check_children(&["component"])?;
    let mut components = IndexMap::new();
    for component in root.children.into_iter().filter(|child| child.tag == "component") {
        let (id, place) = (component.required("id")?.to_owned(), component.place);
        if components.insert(id.clone(), component).is_some() {
            return Err(place.says(format!("there are two components `{id}`")));
        }
    }
    if components.is_empty() {
        return Err(root.place.says("the model has no component"));
    }
    Ok(components)
}

/// Refuses what would make the parser run out of stack or memory.
fn check_shape(source: &str) -> Result<(), (usize, &'static str)> {
    if let Some(byte) = source.find("<!ENTITY") {
        return Err((byte, "entity declarations are not read; write their values out"));
    }
    let (mut depth, mut rest) = (0_usize, source);
    while let Some(start) = rest.find('<') {
        rest = &rest[start..];
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
        if let Some((open, close)) = opaque.iter().find(|(open, _)| rest.starts_with(open)) {
            rest = rest[open.len()..].split_once(close).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let is_end = |c: char| {
            match quote {
                None if c == '"' || c == '\'' => quote = Some(c),
                Some(open) if open == c => quote = None,
                _ => {}
            }
            quote.is_none() && c == '>'
        };
        let tag = &rest[..rest.find(is_end).unwrap_or(rest.len())];
        if tag.starts_with("<!") && tag.contains('[') {
            return Err((source.len() - rest.len(), "declarations in a DOCTYPE are not read"));
        } else if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with('/') {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return Err((source.len() - rest.len(), "the elements are nested too deeply"));
        }
        rest = &rest[tag.len()..];
    }
    Ok(())
}

impl Element {
    fn of(node: Node, skipped: usize) -> Self {
        let place = |node: Node| Place::new(File::Model, skipped + node.range().start);
        let texts = || node.children().filter(Node::is_text);
        let attributes = node.attributes().map(|one| (one.name().into(), one.value().into()));
        let children = node.children().filter(Node::is_element);
        Self {
            tag: node.tag_name().name().to_owned(),
            place: place(node),
            attributes: attributes.collect(),
            children: children.map(|child| Self::of(child, skipped)).collect(),
            text: Text {
                content: texts().filter_map(|text| text.text()).collect(),
                place: place(texts().next().unwrap_or(node)),
            },
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    pub fn required(&self, name: &str) -> Result<&str, Remark> {
        let missing = || self.place.says(format!("this `<{}>` has no `{name}`", self.tag));
        self.attribute(name).ok_or_else(missing)
    }

    pub fn flag(&self, name: &str, default: bool) -> Result<bool, Remark> {
        match self.attribute(name).map(str::to_lowercase).as_deref() {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(other) => {
                Err(self.place.says(format!("`{name}` must be `true` or `false`, not `{other}`")))
            }
        }
    }

    pub fn all<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    /// The lines of its notes.
    pub fn note(&self) -> Vec<String> {
        let lines = self.all("note").flat_map(|note| note.text.content.split(char::is_control));
        lines.map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned).collect()
    }

    /// An element that we do not know might have changed the meaning.
    pub fn check_children(&self, known: &[&str]) -> Result<(), Remark> {
        const LAYOUT: [&str; 5] = ["note", "labelposition", "middlepoint", "waypoints", "link"];
        let is_known = |tag: &str| known.contains(&tag) || LAYOUT.contains(&tag);
        match self.children.iter().find(|child| !is_known(&child.tag)) {
            Some(Self { tag, place, .. }) => {
                Err(place.says(format!("`<{tag}>` has no meaning inside `<{}>`", self.tag)))
            }
            None => Ok(()),
        }
    }
}

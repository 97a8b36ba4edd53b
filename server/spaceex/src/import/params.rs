//! The `<param>`s of a component.

use indexmap::IndexMap;

use crate::message::{Remark, Warnings};
use crate::xml::Element;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Param {
    pub is_label: bool,
    pub is_local: bool,
    pub is_constant: bool,
    pub is_controlled: bool,
}

pub(super) fn declared<'a>(
    component: &'a Element,
    warnings: &mut Warnings,
) -> Result<IndexMap<&'a str, Param>, Remark> {
    let misplaced: Vec<_> = component.all("location").flat_map(|at| at.all("param")).collect();
    for element in &misplaced {
        let message = "this `<param>` stands in a location; it is read as the component's";
        warnings.insert(element.place.says(message));
    }
    let mut params = IndexMap::new();
    for element in component.all("param").chain(misplaced) {
        let (name, param) = (element.required("name")?, param(element)?);
        if params.insert(name, param).is_some_and(|earlier| earlier != param) {
            return Err(element
                .place
                .says(format!("`{name}` is declared twice, in different ways")));
        }
    }
    Ok(params)
}

fn param(element: &Element) -> Result<Param, Remark> {
    let choice = |key: &str, options: [&str; 2]| match element.attribute(key) {
        None => Ok(false),
        Some(value) if options.contains(&value) => Ok(value == options[1]),
        Some(value) => {
            let [first, second] = options;
            Err(element
                .place
                .says(format!("`{key}` must be `{first}` or `{second}`, not `{value}`")))
        }
    };
    if ["d1", "d2"].iter().any(|key| element.attribute(key).is_some_and(|size| size != "1")) {
        let message =
            "vectors and matrices are not supported; declare one `<param>` for each entry";
        return Err(element.place.says(message));
    }
    let is_label = choice("type", ["real", "label"])?;
    Ok(Param {
        is_label,
        is_local: element.flag("local", false)?,
        is_constant: !is_label && choice("dynamics", ["any", "const"])?,
        is_controlled: !is_label && element.flag("controlled", true)?,
    })
}

//! Something a user should know that does not stop the run.

#[derive(Clone, Debug, PartialEq)]
pub enum Remark {
    Note(String),
    Warning(String),
}

impl Remark {
    pub fn in_file(mut self, path: &std::path::Path) -> Self {
        let (Self::Note(text) | Self::Warning(text)) = &mut self;
        *text = format!("{}: {text}", path.display());
        self
    }
}

impl Remark {
    /// Returns false for a warning that is there already: a doubt at the end may have been a warning at the start.
    pub fn add_new_warning_to(&self, warnings: &mut Vec<String>) -> bool {
        match self {
            Self::Warning(text) if warnings.contains(text) => return false,
            Self::Warning(text) => warnings.push(text.clone()),
            Self::Note(_) => {}
        }
        true
    }
}

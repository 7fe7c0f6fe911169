//! Internal to nifem: file formats, in and out.

//! Internal to nifem: cameras, rasterisation and shading.

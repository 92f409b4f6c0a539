//! The inference-rule engine of unbraid: connectivity, BinTrcRed and the search for the fewest context switches.

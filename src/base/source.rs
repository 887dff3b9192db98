//! Where a route that RIP did not learn comes from.

super::keywords! {
    pub enum Source {
        Kernel = "kernel", Connected = "connected", Local = "local", Static = "static",
        Ospf = "ospf", Ospf6 = "ospf6", Isis = "isis", Bgp = "bgp", Eigrp = "eigrp",
        Nhrp = "nhrp", Vnc = "vnc", Babel = "babel", Sharp = "sharp", Openfabric = "openfabric",
        Table = "table",
    }
}

impl Source {
    /// FRR's administrative distance.
    pub fn distance(self) -> u8 {
        match self {
            Source::Kernel | Source::Connected | Source::Local => 0,
            Source::Static => 1,
            Source::Nhrp => 10,
            Source::Table => 15,
            Source::Bgp | Source::Vnc => 20,
            Source::Eigrp => 90,
            Source::Babel => 100,
            Source::Ospf | Source::Ospf6 => 110,
            Source::Isis | Source::Openfabric => 115,
            Source::Sharp => 150,
        }
    }

    /// FRR's letter for it in tables.
    pub fn code(self) -> char {
        match self {
            Source::Kernel => 'K',
            Source::Connected => 'C',
            Source::Local => 'L',
            Source::Static => 'S',
            Source::Nhrp => 'N',
            Source::Bgp => 'B',
            Source::Vnc => 'v',
            Source::Eigrp => 'E',
            Source::Babel => 'A',
            Source::Ospf | Source::Ospf6 => 'O',
            Source::Isis => 'I',
            Source::Openfabric => 'f',
            Source::Sharp => 'D',
            Source::Table => 'T',
        }
    }
}

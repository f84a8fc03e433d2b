//! The types that have a codec here. The server converts every other type to and from text.

use sqlx::TypeInfo;
use sqlx::postgres::{PgTypeInfo, PgTypeKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scalar {
    Bool,
    Bytea,
    Char,
    Int2,
    Int4,
    Int8,
    Oid,
    Float4,
    Float8,
    Numeric,
    /// Any type whose binary form is its text, enums among them.
    Text,
    Json,
    Jsonb,
    Uuid,
    Date,
    Time,
    Timestamp,
    Timestamptz,
    Interval,
    Point,
    Circle,
    Inet,
    Bit,
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Single,
    /// An array, with the OID of its elements.
    Array(u32),
    /// Not looked up, as happens under the simple protocol.
    Unknown,
}

#[derive(Debug, Clone, Copy)]
pub struct Type {
    /// For a domain, the OID of its base type.
    pub oid: u32,
    /// For an array, the type of its elements.
    pub scalar: Scalar,
    pub shape: Shape,
}

impl Type {
    pub fn of(info: &PgTypeInfo) -> Self {
        let oid = oid(info);
        let single = |scalar| Self { oid, scalar, shape: Shape::Single };
        if let Some(scalar) = built_in(oid) {
            return single(scalar);
        }
        // `kind` panics on a type that sqlx knows only by its OID.
        if info.name() == "?" {
            return Self { oid, scalar: Scalar::Other, shape: Shape::Unknown };
        }
        match info.kind() {
            PgTypeKind::Domain(base) => Self::of(base),
            PgTypeKind::Enum(_) => single(Scalar::Text),
            PgTypeKind::Array(_) if matches!(oid, INT2_VECTOR | OID_VECTOR) => single(Scalar::Other),
            PgTypeKind::Array(element) => {
                let inner = Self::of(element);
                let scalar = if inner.shape == Shape::Single { inner.scalar } else { Scalar::Other };
                Self { oid, scalar, shape: Shape::Array(self::oid(element)) }
            }
            PgTypeKind::Simple if info.name().rsplit('.').next() == Some("citext") => single(Scalar::Text),
            _ => single(Scalar::Other),
        }
    }

    /// pg parses arrays of these types, and leaves any other array as text.
    pub fn is_array_under_pg(self) -> bool {
        matches!(
            self.oid,
            199 | 651 | 791 | 1000 | 1001 | 1005 | 1007..=1009 | 1014..=1017 | 1021 | 1022 | 1028 | 1040 | 1041
                | 1115 | 1182 | 1183 | 1185 | 1187 | 1231 | 1270 | 2951 | 3807 | 3907
        )
    }

    /// Anonymous records and `anyarray` cannot be sent back to the server, and `aclitem` cannot be sent at all.
    pub fn is_text_only(self) -> bool {
        matches!(self.oid, 2249 | 2287 | 2277 | 1033 | 1034)
    }
}

const INT2_VECTOR: u32 = 22;
const OID_VECTOR: u32 = 30;

fn oid(info: &PgTypeInfo) -> u32 {
    info.oid().map_or(0, |oid| oid.0)
}

fn built_in(oid: u32) -> Option<Scalar> {
    Some(match oid {
        16 => Scalar::Bool,
        17 => Scalar::Bytea,
        18 => Scalar::Char,
        20 => Scalar::Int8,
        21 => Scalar::Int2,
        23 => Scalar::Int4,
        // name, text, xml, pg_node_tree, unknown, bpchar, varchar, refcursor, cstring, void
        19 | 25 | 142 | 194 | 705 | 1042 | 1043 | 1790 | 2275 | 2278 => Scalar::Text,
        26 => Scalar::Oid,
        114 => Scalar::Json,
        600 => Scalar::Point,
        650 | 869 => Scalar::Inet,
        700 => Scalar::Float4,
        701 => Scalar::Float8,
        718 => Scalar::Circle,
        1082 => Scalar::Date,
        1083 => Scalar::Time,
        1114 => Scalar::Timestamp,
        1184 => Scalar::Timestamptz,
        1186 => Scalar::Interval,
        1560 | 1562 => Scalar::Bit,
        1700 => Scalar::Numeric,
        2950 => Scalar::Uuid,
        3802 => Scalar::Jsonb,
        _ => return None,
    })
}

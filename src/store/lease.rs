//! Taking turns among replicas.

mod corpus;
mod generated;
mod queries;

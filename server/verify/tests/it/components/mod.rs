mod direct;
mod examples;
mod executions;
mod rules;

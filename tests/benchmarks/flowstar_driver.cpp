// Gives one problem to Flow*, which is a library, and prints `safe` if it proves it.
//
// The input has a line for each of: the horizon, the step (0 for the adaptive default), the order and
// the cutoff; the number of states; each state's name, least and greatest start, and rate; and each
// term that must stay at or below zero.
#include <iostream>
#include <sstream>

#include "Continuous.h"

using namespace flowstar;

int main() {
  double horizon, step, cutoff;
  unsigned order, count;
  std::cin >> horizon >> step >> order >> cutoff >> count;

  Variables variables;
  std::vector<Interval> start;
  std::vector<std::string> rates(count);
  for (std::string &rate : rates) {
    std::string name;
    double least, greatest;
    std::getline(std::cin >> name >> least >> greatest >> std::ws, rate);
    variables.declareVar(name);
    start.emplace_back(least, greatest);
  }
  std::vector<Constraint> safe;
  for (std::string term; std::getline(std::cin, term);) safe.emplace_back(term, variables);

  Computational_Setting setting(variables);
  setting.printOff();
  if (step > 0) {
    setting.setFixedStepsize(step, order);
    setting.setCutoffThreshold(cutoff);
    setting.setRemainderEstimation(std::vector<Interval>(count, Interval(-1e-2, 1e-2)));
  }
  Flowpipe initial(start);
  Symbolic_Remainder remainder(initial, step > 0 ? 1000 : 100);
  Result_of_Reachability result;
  ODE<Real>(rates, variables).reach(result, initial, horizon, setting, safe, remainder);
  std::cout << (result.isCompleted() && result.isSafe() ? "safe" : "unknown") << std::endl;
}

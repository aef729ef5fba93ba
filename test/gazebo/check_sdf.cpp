// Load a world with libsdformat, as gz-sim does. Print its errors, or else its models' names.
#include <iostream>

#include <sdf/Model.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

int main(int, char ** argv)
{
  sdf::ParserConfig config;
  config.SetWarningsPolicy(sdf::EnforcementPolicy::ERR);
  config.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::ERR);
  sdf::Root root;
  const auto errors = root.Load(argv[1], config);
  for (const auto & error : errors) {
    std::cerr << error << '\n';
  }
  if (!errors.empty()) {
    return 1;
  }
  const auto & world = *root.WorldByIndex(0);
  for (uint64_t i = 0; i < world.ModelCount(); ++i) {
    std::cout << world.ModelByIndex(i)->Name() << '\n';
  }
}

// Flies a swarm's drones in Gazebo Classic, and trades their states for velocity commands with
// qute_ros/nodes/_gazebo_classic.py. That node speaks ROS, so this plugin does not have to.
//
// Both sides send local datagrams of doubles, with the drones in the order of the <drone> elements:
//
//   to ROS:    version, seconds, nanoseconds, then for each drone its position (3), orientation
//              (x, y, z, w), and linear and angular velocity in the body frame (3 + 3);
//              all NaN if its model has been deleted
//   from ROS:  for each drone its linear velocity in the body frame (3) and its yaw rate
//
// Each datagram is complete, so neither side waits for the other and a lost one does no harm.

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <unordered_map>
#include <vector>

#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/Link.hh>
#include <gazebo/physics/Model.hh>
#include <gazebo/physics/PhysicsEngine.hh>
#include <gazebo/physics/World.hh>

namespace qute
{
using ignition::math::Vector3d;

constexpr double kVersion = 1;
constexpr std::size_t kHeaderSize = 3;
constexpr std::size_t kStateSize = 13;
constexpr std::size_t kCommandSize = 4;

// Gains per unit of mass or inertia. The attitude loop is critically damped at 16 rad/s, well
// above the velocity loop that steers it.
constexpr double kVelocityGain = 2.5;
constexpr double kAttitudeGain = 256;
constexpr double kRateGain = 32;

struct Drone
{
  std::size_t number;
  double acceleration;  // the limit, m/s^2
};

// A name in Linux's abstract socket namespace, which leaves no file behind.
struct Address
{
  explicit Address(const std::string & name = "")
  {
    size = offsetof(sockaddr_un, sun_path) + 1;
    size += name.copy(local.sun_path + 1, sizeof(local.sun_path) - 1);
  }

  const sockaddr * get() const {return reinterpret_cast<const sockaddr *>(&local);}

  sockaddr_un local{AF_UNIX, {}};
  socklen_t size;
};

// Push a body as a multicopter's rotors would: thrust along its own z axis, and a torque that
// leans that axis towards the acceleration wanted. The physics engine does the rest.
void Fly(gazebo::physics::Link & body, const double * command, double limit, const Vector3d & g)
{
  const auto rotation = body.WorldPose().Rot();
  const auto inertial = body.GetInertial();

  const Vector3d wanted = rotation * Vector3d(command[0], command[1], command[2]);
  Vector3d acceleration = kVelocityGain * (wanted - body.WorldLinearVel());
  // Height has a limit of its own, so that a turn does not take a drone out of its layer.
  const double climb = std::clamp(acceleration.Z(), -limit, limit);
  acceleration.Z(0);
  acceleration *= limit / std::max(limit, acceleration.Length());
  acceleration.Z(std::max(climb, g.Z() / 2));  // rotors cannot pull downwards

  const Vector3d lift = acceleration - g;
  const double upright = std::max((rotation * Vector3d::UnitZ).Z(), 0.5);
  body.AddRelativeForce({0, 0, inertial->Mass() * lift.Z() / upright});

  const Vector3d lean = Vector3d::UnitZ.Cross(rotation.RotateVectorReverse(lift.Normalized()));
  const Vector3d spin = Vector3d(0, 0, command[3]) - body.RelativeAngularVel();
  body.AddRelativeTorque(inertial->PrincipalMoments() * (kAttitudeGain * lean + kRateGain * spin));
}

class Swarm : public gazebo::WorldPlugin
{
public:
  ~Swarm() override
  {
    update_.reset();
    close(socket_);
  }

  void Load(gazebo::physics::WorldPtr world, sdf::ElementPtr sdf) override
  {
    world_ = world;
    for (auto drone = sdf->GetElement("drone"); drone; drone = drone->GetNextElement("drone")) {
      const Drone next{drones_.size(), drone->Get<double>("acceleration")};
      drones_.emplace(drone->Get<std::string>("model"), next);
    }
    commands_.resize(kCommandSize * drones_.size());
    steps_per_report_ = sdf->Get<unsigned>("steps_per_report");

    const auto channel = sdf->Get<std::string>("channel");
    const Address own(channel + "/gazebo");
    relay_ = Address(channel + "/ros");
    socket_ = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (bind(socket_, own.get(), own.size) != 0) {
      gzerr << "Cannot open the channel " << channel << ". Is this world running already?\n";
      return;
    }
    update_ = gazebo::event::Events::ConnectWorldUpdateBegin([this](const auto &) {Update();});
  }

private:
  void Update()
  {
    while (recv(socket_, commands_.data(), commands_.size() * sizeof(double), 0) > 0) {}

    const auto now = world_->SimTime();
    std::vector<double> report{kVersion, double(now.sec), double(now.nsec)};
    report.resize(kHeaderSize + kStateSize * drones_.size(), NAN);
    // A user may delete a model at any step. ModelByName would also match a link of that name.
    for (const auto & model : world_->Models()) {
      const auto found = drones_.find(model->GetName());
      if (found == drones_.end()) {
        continue;
      }
      const auto [number, acceleration] = found->second;
      auto & body = *model->GetLinks().front();
      if (!model->IsStatic()) {
        Fly(body, &commands_[kCommandSize * number], acceleration, world_->Gravity());
      }
      const auto p = body.WorldPose().Pos();
      const auto q = body.WorldPose().Rot();
      const auto v = body.RelativeLinearVel();
      const auto w = body.RelativeAngularVel();
      const double state[kStateSize] = {
        p.X(), p.Y(), p.Z(), q.X(), q.Y(), q.Z(), q.W(), v.X(), v.Y(), v.Z(), w.X(), w.Y(), w.Z()};
      std::copy_n(state, kStateSize, &report[kHeaderSize + kStateSize * number]);
    }
    if (world_->Iterations() % steps_per_report_ == 0) {
      sendto(socket_, report.data(), report.size() * sizeof(double), 0, relay_.get(), relay_.size);
    }
  }

  gazebo::physics::WorldPtr world_;
  gazebo::event::ConnectionPtr update_;
  std::unordered_map<std::string, Drone> drones_;  // by model name
  std::vector<double> commands_;
  unsigned steps_per_report_ = 1;
  Address relay_;
  int socket_ = -1;
};

GZ_REGISTER_WORLD_PLUGIN(Swarm)
}  // namespace qute
